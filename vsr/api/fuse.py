"""`vsr.fuse`: from several copies of a video to one better file."""

from collections.abc import Callable, Mapping, Sequence
from math import prod
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from vsr.errors import InputError, SettingError
from vsr.jobs.options import DEFAULT_PIECE_SECONDS, Location, check_piece_seconds
from vsr.jobs.results import Fused
from vsr.media.read.opening import open_source
from vsr.media.read.source import Reading, parse_size, parse_time
from vsr.media.write.encoders import Encoding
from vsr.media.write.geometry import Sizing
from vsr.media.write.target import Target, make_sink

if TYPE_CHECKING:
    import torch

__all__ = ["Fused", "fuse"]

DEFAULT_METHOD = "lfbf"


def fuse(
    copies: Location | Sequence[Location],
    output: Location,
    *,
    size: str | tuple[int, int] | None = None,
    method: str | None = None,
    weights: Location | None = None,
    degradations: str | Sequence[str] = (),
    start_from: str | None = None,
    settings: Mapping[str, Any] | None = None,
    device: "str | torch.device | None" = None,
    codec: str | None = None,
    crf: float | None = None,
    preset: str | None = None,
    bitrate: str | int | None = None,
    encoder_options: Mapping[str, Any] | None = None,
    duration: str | float | None = None,
    overwrite: bool = False,
    tile: int | None = None,
    piece_seconds: float = DEFAULT_PIECE_SECONDS,
    progress: Callable[[int, int | None], None] | None = None,
) -> Fused:
    """Fuse copies of one video. The largest gives the output its timing, colour and sound.

    The arguments are the flags of `vsr fuse`, which docs/compressed.md explains. An interrupted
    job goes on where it was.

    Args:
        size: `WxH` or (width, height). By default that of the largest copy.
        method: `lfbf` or `lfbf_unrolled`.
        degradations: How the copies were reduced: one for each, one for all, or none if unknown.
        start_from: The method that enlarges each copy for the start. By default as in `upscale`.
        settings: Changes to the config of `method`, as `--set` makes them.
        progress: Called with the frames done, and the frames expected.
    """
    paths = [copies] if isinstance(copies, str | PathLike) else list(copies)
    stated = [degradations] if isinstance(degradations, str) else list(degradations)
    if not paths:
        raise SettingError("give at least one copy to fuse")
    if len(stated) not in (0, 1, len(paths)):
        raise SettingError(
            f"got {len(stated)} degradations for {len(paths)} copies; give one for each"
        )
    piece_seconds = check_piece_seconds(piece_seconds)
    wanted = None if size is None else parse_size(size, "--size")
    reading = Reading(duration=None if duration is None else parse_time(duration, "--duration"))
    encoding = Encoding.parse(codec, crf, preset, bitrate, encoder_options)
    for path in paths:
        if path == "-" or Path(path).is_fifo():
            raise InputError(f"{path}: a copy is read more than once, so it cannot be a pipe")
    sources = [open_source(path, reading) for path in paths]
    target = Target.at(output, overwrite=overwrite)
    target.check([file for source in sources for file in source.files])
    lead = max(sources, key=lambda source: prod(source.description.size))
    sizing = Sizing(size=wanted or lead.description.size)
    sink = make_sink(lead, target, sizing, encoding)

    # Loading torch takes seconds, which a wrong input or output should not have to wait for.
    from vsr.jobs.fusion.job import FusionJob

    job = FusionJob(
        sources,
        stated * len(paths) if len(stated) == 1 else stated or [None] * len(paths),
        sink,
        method=method or (DEFAULT_METHOD if weights is None else "lfbf_unrolled"),
        weights=weights,
        start_from=start_from,
        settings=settings or {},
        device=device,
        tile=tile,
        piece_seconds=piece_seconds,
    )
    summary = job.run(target, progress)
    return Fused(
        output=target.path,
        width=sink.geometry.frame[1],
        height=sink.geometry.frame[0],
        frames=summary.frames,
        method=job.loaded.name,
        weights=job.loaded.weights,
        frames_used=tuple(job.frames_used),
        damage=tuple(dict.fromkeys(line for reader in job.readers for line in reader.damage)),
        pieces=summary.pieces,
        pieces_reused=summary.pieces_reused,
    )
