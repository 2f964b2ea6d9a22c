"""`vsr.upscale`: from an input file to an output file."""

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Any

from vsr.api.jobs.options import DEFAULT_PIECE_SECONDS, Location, Look, check_piece_seconds
from vsr.api.jobs.results import Upscaled
from vsr.errors import SettingError
from vsr.media.read.opening import open_source
from vsr.media.read.source import Reading, parse_rate, parse_size, parse_time
from vsr.media.write.encoders import Encoding
from vsr.media.write.target import Target

if TYPE_CHECKING:
    import torch

__all__ = ["Upscaled", "upscale"]


def upscale(
    input: Location,
    output: Location | None = None,
    *,
    scale: int | None = None,
    height: int | None = None,
    size: str | tuple[int, int] | None = None,
    method: str | None = None,
    weights: Location | None = None,
    degradation: str | None = None,
    settings: Mapping[str, Any] | None = None,
    denoise: str | float = "auto",
    deblock: str | float = "auto",
    sharpness: str | float = 0.0,
    chroma: Location = "auto",
    device: "str | torch.device | Sequence[str | torch.device] | None" = None,
    codec: str | None = None,
    crf: float | None = None,
    preset: str | None = None,
    start: str | float | None = None,
    duration: str | float | None = None,
    deinterlace: str = "auto",
    input_size: str | tuple[int, int] | None = None,
    input_format: str = "yuv420p",
    fps: str | float | Fraction | None = None,
    output_dir: Location | None = None,
    overwrite: bool = False,
    keep: Sequence[Location] = (),
    tile: int | None = None,
    compile: bool = False,
    piece_seconds: float = DEFAULT_PIECE_SECONDS,
    distributed: bool = False,
    progress: Callable[[int, int | None], None] | None = None,
) -> Upscaled:
    """Upscale a video, a folder of frames or an image. An interrupted job goes on where it was.

    The arguments are the flags of `vsr upscale`, which docs/upscaling.md explains. Notices go to
    the `vsr` logger, and whatever the user can fix is raised as a `VsrError`.

    Args:
        input: A path, or `-` for y4m on standard input.
        output: Its extension gives the format. By default `NAME_x2` beside the input.
        size: `WxH` or (width, height), in place of `scale` or `height`.
        settings: Changes to the method's config, as `--set` makes them.
        denoise: `auto`, or from 0, which keeps grain, to 1. `deblock` is the same for blocks.
        sharpness: From 0, which is faithful, to 1, which is crisp.
        chroma: `auto`, `learned`, `resample`, or the weights of a chroma stage.
        device: One device, or several to share the pieces among.
        keep: Paths that even `overwrite` must not replace, such as the other files of a batch.
        distributed: Share the job with the other processes that `torchrun` started, all of which
            must make the same call.
        progress: Called with the frames done, and the frames expected if that is known.
    """
    if output is not None and output_dir is not None:
        raise SettingError("give either an output or --output-dir, not both")
    if overwrite not in (True, False):  # the text "no" would count as true
        raise SettingError(f"overwrite must be true or false, got {overwrite!r}")
    piece_seconds = check_piece_seconds(piece_seconds)
    look = Look.parse(denoise, deblock, sharpness, chroma)
    reading = Reading(
        start=Fraction(0) if start is None else parse_time(start, "--start"),
        duration=None if duration is None else parse_time(duration, "--duration"),
        deinterlace=deinterlace,
        rate=None if fps is None else parse_rate(fps),
        raw_size=None if input_size is None else parse_size(input_size, "--input-size"),
        raw_format=input_format,
    )
    wanted_size = None if size is None else parse_size(size, "--size")
    source = open_source(input, reading)
    target = None if output is None else Target.at(output, overwrite=overwrite)
    if target is not None:
        target.check(source.files)

    # Loading torch takes seconds, which a wrong input or output should not have to wait for.
    from vsr.api.jobs.upscale_job import Request, run

    request = Request(
        scale=scale,
        height=height,
        size=wanted_size,
        method=method,
        weights=weights,
        degradation=degradation,
        settings=dict(settings or {}),
        devices=list(device) if isinstance(device, list | tuple) else [device],
        encoding=Encoding(codec, crf, None if preset is None else str(preset)),
        output_dir=None if output_dir is None else Path(output_dir),
        overwrite=overwrite,
        keep=[Path(each) for each in keep],
        tile=tile,
        compile=compile,
        piece_seconds=piece_seconds,
        distributed=distributed,
        look=look,
    )
    return run(source, target, request, progress)
