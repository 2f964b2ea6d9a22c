"""Tries each choice, and works out the time and size of its whole job."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from vsr.api.upscale import with_defaults
from vsr.catalog.reuse import reusing_models
from vsr.errors import SettingError, WeightsError
from vsr.jobs.excerpts.moments import Moments, duration_of
from vsr.jobs.excerpts.runs import Bench, Trials, size_against
from vsr.jobs.opening import request_fields
from vsr.jobs.upscaling import Request
from vsr.previews.choices import Choice

BASELINE, ASKED = 0, 1


def try_choices(
    moments: Moments,
    suffix: str,
    choices: Sequence[Choice],
    progress: Callable[[int, int], None] | None,
) -> tuple[list[Choice], dict[int, Trials]]:
    """The choices with their estimates or errors, and by their places the trials that ran.

    Only a mistake in what the user asked for is raised, and that is tried first.
    """
    bench, results, trials = Bench(moments, suffix), list(choices), {}
    requests = [Request(**request_fields(with_defaults("", **each.options))) for each in choices]
    with reusing_models():
        for done, number in enumerate([ASKED, BASELINE, *range(2, len(choices))]):
            if progress:
                progress(done, len(choices))
            try:
                trials[number] = bench.try_all(requests[number])
            except (SettingError, WeightsError) as error:
                if number in (ASKED, BASELINE):
                    raise
                results[number] = replace(choices[number], error=str(error))
        sizes = bench.whole_size(requests[BASELINE])
    whole, bitrate = moments.typical[0].whole, requests[ASKED].encoding.bitrate
    frames = whole.description.frames or 1
    for number, each in trials.items():
        size = size_against(each, trials[BASELINE], sizes)
        if bitrate:  # an encoder needs more than a few frames to settle on it
            size = round(bitrate * duration_of(whole) / 8)
        results[number] = replace(
            choices[number], seconds=frames * each.seconds_per_frame, bytes=size
        )
    return results, trials
