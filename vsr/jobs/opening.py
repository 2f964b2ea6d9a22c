"""From the arguments of `vsr.upscale` to a job whose input is open.

Loading torch takes seconds, which a wrong option, input or output should not have to wait for.
"""

import logging
import os
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

from vsr.errors import InputError, SettingError
from vsr.hevc.bare import note_hidden_damage
from vsr.jobs.options import Look, check_piece_seconds
from vsr.jobs.results import Upscaled
from vsr.media.read.edit.syntax import parse_chain, parse_crop
from vsr.media.read.folders import folder_contents
from vsr.media.read.opening import open_source
from vsr.media.read.source import Reading, Source, parse_rate, parse_size, parse_time
from vsr.media.write.encoders import Encoding
from vsr.media.write.target import Target, default_target

if TYPE_CHECKING:
    from vsr.jobs.upscaling import Request

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Job:
    """What to read, where to write and how. `target` None stands for the default name."""

    source: Source
    target: Target | None
    request: "Request"

    def default_target(self) -> Target:
        asked = self.request
        return default_target(
            self.source, asked.sizing(), asked.encoding, asked.output_dir, overwrite=asked.overwrite
        )

    def run(
        self,
        progress: Callable[[int, int | None], None] | None = None,
        forecast: Callable[[Source, Target, "Request"], None] | None = None,
    ) -> Upscaled:
        from vsr.jobs.upscaling import run

        return run(self.source, self.target, self.request, progress, forecast)


def open_job(asked: SimpleNamespace, *, in_batch: bool = False) -> Job:
    """`asked` holds every argument of `vsr.upscale`. A batch has looked into its folders."""
    if asked.output is not None and asked.output_dir is not None:
        raise SettingError("give either an output or --output-dir, not both")
    fields = request_fields(asked)
    if not in_batch and os.path.isdir(asked.input):  # noqa: PTH112
        _check_frames(Path(asked.input))
    target = None if asked.output is None else Target.at(asked.output, overwrite=asked.overwrite)
    as_image = target is not None and target.is_one_image
    source = open_source(asked.input, reading_of(asked), as_image=as_image)
    if target is not None:
        target.check(source.files)
    note_hidden_damage(source)

    from vsr.jobs.upscaling import Request

    return Job(source, target, Request(**fields))


def reading_of(asked: SimpleNamespace) -> Reading:
    """The arguments that concern reading the input, checked."""
    if asked.filter is not None:
        parse_chain(asked.filter)
    return Reading(
        start=Fraction(0) if asked.start is None else parse_time(asked.start, "--start"),
        duration=None if asked.duration is None else parse_time(asked.duration, "--duration"),
        deinterlace=asked.deinterlace,
        field_order=asked.field_order,
        crop=None if asked.crop is None else parse_crop(asked.crop),
        filter=asked.filter,
        rate=None if asked.fps is None else parse_rate(asked.fps),
        raw_size=None if asked.input_size is None else parse_size(asked.input_size, "--input-size"),
        raw_format=asked.input_format,
    )


def request_fields(asked: SimpleNamespace) -> dict[str, Any]:
    """The other arguments, checked as far as they can be without torch, as a `Request` has them."""
    if asked.overwrite not in (True, False):  # the text "no" would count as true
        raise SettingError(f"overwrite must be true or false, got {asked.overwrite!r}")
    return {
        "scale": asked.scale,
        "height": asked.height,
        "size": None if asked.size is None else parse_size(asked.size, "--size"),
        "method": asked.method,
        "weights": asked.weights,
        "degradation": asked.degradation,
        "settings": dict(asked.settings or {}),
        "devices": list(asked.device) if isinstance(asked.device, list | tuple) else [asked.device],
        "encoding": Encoding.parse(
            asked.codec, asked.crf, asked.preset, asked.bitrate, asked.encoder_options
        ),
        "output_dir": None if asked.output_dir is None else Path(asked.output_dir),
        "overwrite": asked.overwrite,
        "keep": [Path(each) for each in asked.keep],
        "tile": asked.tile,
        "compile": asked.compile,
        "piece_seconds": check_piece_seconds(asked.piece_seconds),
        "distributed": asked.distributed,
        "look": Look.parse(asked.denoise, asked.deblock, asked.sharpness, asked.chroma),
    }


def _check_frames(folder: Path) -> None:
    """Refuse a folder of clips, whose cover picture would pass for a clip of one frame."""
    try:
        contents = folder_contents(folder)
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}") from error
    if contents.holds_frames(named=True):
        if contents.videos:
            log.warning("%s: only its frames are taken; --output-dir takes its videos too", folder)
    elif contents.videos or contents.pictures or contents.folders:
        flags = "--output-dir DIR" + " --recursive" * bool(contents.folders)
        raise InputError(
            f"{folder}: is not one clip's frames; for all that it holds, use vsr upscale {flags}"
        )
