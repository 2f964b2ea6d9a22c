"""`vsr.upscale`: from an input file to an output file."""

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from inspect import signature
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

from vsr.jobs.excerpts.forecast import announce_time
from vsr.jobs.opening import open_job
from vsr.jobs.options import DEFAULT_PIECE_SECONDS, Location
from vsr.jobs.results import Upscaled

if TYPE_CHECKING:
    import torch

__all__ = ["Upscaled", "changed_options", "upscale", "with_defaults"]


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
    bitrate: str | int | None = None,
    encoder_options: Mapping[str, Any] | None = None,
    start: str | float | None = None,
    duration: str | float | None = None,
    deinterlace: str = "auto",
    field_order: str = "auto",
    crop: str | tuple[int, int, int, int] | None = None,
    filter: str | None = None,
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
        bitrate: In place of `crf`: bits a second, or text such as `4M`.
        encoder_options: FFmpeg's options for the encoder, such as `{"tune": "film"}`.
        crop: `auto` for black bars, or the pixels to remove at the left, top, right and bottom.
        filter: A chain of FFmpeg's filters, which follows `crop` and precedes the method.
        keep: Paths that even `overwrite` must not replace, such as the other files of a batch.
        distributed: Share the job with the other processes that `torchrun` started, all of which
            must make the same call.
        progress: Called with the frames done, and the frames expected if that is known.
    """
    return open_job(SimpleNamespace(**locals())).run(progress, announce_time)


def with_defaults(input: Location, **options: Any) -> SimpleNamespace:
    """Every argument that `upscale` would have in this call, for functions that pass them on."""
    call = signature(upscale).bind(input, **options)
    call.apply_defaults()
    return SimpleNamespace(**call.arguments)


def changed_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """Those of `upscale`'s options that differ from its defaults."""
    known = signature(upscale).parameters
    return {k: v for k, v in options.items() if v not in (known[k].default, None, {}, [], ())}
