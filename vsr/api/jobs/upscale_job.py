"""The part of `vsr.upscale` that needs torch: choosing the method and devices, and running."""

import logging
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import torch

from vsr.api.config.choice import check_scale, default_scale
from vsr.api.config.shipped import GENERAL, shipped_weights
from vsr.api.jobs.options import RESAMPLE, Location, Look
from vsr.api.jobs.recipe import method_recipe
from vsr.api.jobs.results import Upscaled
from vsr.api.jobs.stages import finishing_for, finishing_recipe
from vsr.api.load import Loaded, resolve
from vsr.checks import whole
from vsr.errors import OutputError, VsrError
from vsr.inference.devices import choose_device
from vsr.inference.job.process_group import ProcessGroup, joined
from vsr.inference.job.runner import folder_for, run_job
from vsr.inference.job.worker import Work
from vsr.inference.job.writing import Progress, output_errors
from vsr.inference.memory.resources import check_memory
from vsr.inference.memory.tiling import SMALLEST_TILE
from vsr.media.picture import Size, size_text
from vsr.media.read.source import Source
from vsr.media.write.encoders import Encoding
from vsr.media.write.geometry import Sizing
from vsr.media.write.target import Target, default_target, make_sink

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Request:
    """The arguments of `vsr.upscale` that do not concern reading the input."""

    scale: int | None
    height: int | None
    size: Size | None
    method: str | None
    weights: Location | None
    degradation: str | None
    settings: dict[str, Any]
    devices: list[Any]
    encoding: Encoding
    output_dir: Path | None
    overwrite: bool
    keep: list[Path]
    tile: int | None
    compile: bool
    piece_seconds: float
    distributed: bool
    look: Look = field(default_factory=Look)


def run(
    source: Source, target: Target | None, request: Request, progress: Progress | None
) -> Upscaled:
    """Upscale `source` to `target`, or to its default name."""
    with joined(request.distributed) as group:
        planned: list[tuple[Work, Loaded, list[torch.device]]] = []
        group.each(lambda: planned.append(_plan(source, target, request, group)))
        work, loaded, devices = planned[0]
        sink, target = work.sink, work.target
        if group.leads:
            log.info(
                "%s (%s) -> %s (%s, %s) with %s on %s%s",
                source.name,
                size_text(source.description.size),
                target.name,
                size_text(sink.geometry.frame),
                sink.label,
                loaded.label,
                ", ".join(map(str, devices)),
                f", in each of {group.size} processes" if group.size > 1 else "",
            )
        summary = run_job(work, _recipe(work, loaded, request), devices, group, progress)
    return Upscaled(
        output=target.path,
        width=sink.geometry.frame[1],
        height=sink.geometry.frame[0],
        frames=summary.frames,
        method=loaded.name,
        weights=loaded.weights,
        notices=(*source.notices, *sink.notices),
        damage=tuple(dict.fromkeys(source.damage)),
        pieces=summary.pieces,
        pieces_reused=summary.pieces_reused,
    )


def _plan(
    source: Source, target: Target | None, request: Request, group: ProcessGroup
) -> tuple[Work, Loaded, list[torch.device]]:
    scale, tile = request.scale, request.tile
    if scale is None and request.height is None and request.size is None:
        scale = default_scale(request.weights)
    if scale is not None:
        check_scale(scale)
    if tile is not None:
        whole("--tile", tile, least=SMALLEST_TILE)
    sizing = Sizing(scale, request.height, request.size)
    target = target or default_target(
        source, sizing, request.encoding, request.output_dir, overwrite=request.overwrite
    )
    sink = make_sink(source, target, sizing, request.encoding)
    devices = _devices(request.devices, group)

    def prepared(request: Request) -> tuple[Work, Loaded]:
        loaded = resolve(
            request.method,
            scale=sizing.method_scale(source.description.size),
            weights=request.weights,
            degradation=request.degradation,
            settings=request.settings,
            device=devices[0],
            source=None if source.is_pipe else source.path,
        )
        work = Work(loaded.method, sink, target, None, request.piece_seconds, tile, request.compile)
        finishing = finishing_for(request.look, loaded, source, request.degradation)
        return replace(work, finishing=finishing), loaded

    work, loaded = _as_begun(request, prepared)
    check_memory(sink, loaded.method, on_cpu=devices[0].type == "cpu")
    if request.output_dir is not None:
        with output_errors(target):
            request.output_dir.mkdir(parents=True, exist_ok=True)
    target.check(source.files)
    if target.path is not None and target.path.resolve() in map(Path.resolve, request.keep):
        raise OutputError(f"{target.path}: is another file of this batch; name the output yourself")
    sink.check()
    return work, loaded, devices


def _as_begun(
    request: Request, prepared: Callable[[Request], tuple[Work, Loaded]]
) -> tuple[Work, Loaded]:
    """The job as asked, unless the same command began it when it had other defaults."""
    work, loaded = prepared(request)
    folder = folder_for(work, _recipe(work, loaded, request))
    by_default = request.weights in (None, GENERAL) and request.look == Look()
    if not by_default or folder is None or folder.finished() or not folder.changes():
        return work, loaded
    names = dict.fromkeys(each.name for each in shipped_weights(loaded.name) if each.was_default)
    for name in names:
        with suppress(VsrError):  # those weights may not reach this scale, or fit these settings
            earlier = prepared(replace(request, weights=name, look=Look(chroma=RESAMPLE)))
            folder = folder_for(earlier[0], _recipe(*earlier, request))
            if folder is not None and folder.finished():
                return earlier
    return work, loaded


def _recipe(work: Work, loaded: Loaded, request: Request) -> dict[str, str]:
    recipe = method_recipe(loaded, request.method, request.settings, request.degradation)
    return recipe | finishing_recipe(work.finishing)


def _devices(names: list[Any], group: ProcessGroup) -> list[torch.device]:
    """Under torchrun each process takes one: by default its own GPU, or the next of those named."""
    devices = [choose_device(name) for name in names or [None]]
    if group.size == 1:
        return devices
    if devices == [torch.device("cuda")]:
        return [torch.device("cuda", group.local_rank % torch.cuda.device_count())]
    return [devices[group.local_rank % len(devices)]]
