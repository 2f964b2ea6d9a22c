"""Before a long job on a CPU: how long it will take, from a trial on a small part of it."""

import logging
import math
from contextlib import suppress
from dataclasses import replace

from vsr.errors import VsrError
from vsr.jobs.excerpts.readable import rough_duration
from vsr.jobs.options import UpscaleOptions
from vsr.media.read.source import Source
from vsr.media.write.target import Target

QUICKEST = "realtime"
LONG_JOB = 400e6  # input pixels, which take fast a few minutes
_PART, _FRAMES = (368, 640), 16
_WORTH_NAMING = 0.7  # of the job's own time

log = logging.getLogger(__name__)


def announce_time(source: Source, target: Target, options: UpscaleOptions) -> None:
    """Log the time of the whole job and of `QUICKEST`, if it is long and anyone is listening."""
    frames = source.description.frames or 0
    is_long = frames * math.prod(source.description.size) >= LONG_JOB
    if source.is_pipe or not is_long or not log.isEnabledFor(logging.INFO):
        return

    # These load torch, which importing `vsr.upscale` must not.
    from vsr.jobs.excerpts.moments import duration_of
    from vsr.jobs.excerpts.runs import only_errors, try_excerpt
    from vsr.jobs.excerpts.source import Excerpt

    if (excerpt := Excerpt.read(source, duration_of(source) / 3, _FRAMES)) is None:
        return
    part = excerpt.part(_PART)
    suffix = ".y4m" if target.path is None else "" if target.is_folder else target.path.suffix

    def seconds(asked: UpscaleOptions) -> float | None:
        with only_errors(), suppress(VsrError):  # the job itself will say what is wrong
            try_excerpt(asked, part.first(1), suffix)  # a model's first call is slow
            run = try_excerpt(asked, part, suffix)
            return frames * run.seconds / run.frames
        return None

    if (own := seconds(options)) is None:
        return
    text = f"The whole job takes about {rough_duration(own)}"
    if options.method != QUICKEST:
        quickest = seconds(replace(options, method=QUICKEST, weights=None, settings=None))
        if quickest is not None and quickest < _WORTH_NAMING * own:
            text += f"; with --method {QUICKEST} it would take about {rough_duration(quickest)}"
    log.info("%s.", text)
