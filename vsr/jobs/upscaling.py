"""The part of `vsr.upscale` that needs torch: choosing the method and devices, and running."""

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import torch

from vsr.catalog.choice import check_scale, default_scale
from vsr.catalog.loading import Loaded, resolve
from vsr.checks import whole
from vsr.errors import OutputError
from vsr.inference.devices import choose_device, device_count
from vsr.inference.memory.resources import check_memory
from vsr.inference.memory.tiling import SMALLEST_TILE
from vsr.inference.threads import threads_for
from vsr.jobs.identity import Identity, look_identity, method_identity
from vsr.jobs.look import check_foreign, finishing_for
from vsr.jobs.options import Location, Look
from vsr.jobs.results import Upscaled
from vsr.jobs.running.process_group import ProcessGroup, joined
from vsr.jobs.running.runner import run_job
from vsr.jobs.running.worker import Work
from vsr.jobs.running.writing import Progress, output_errors
from vsr.media.picture import Size, size_text
from vsr.media.read.source import Source
from vsr.media.write.encoders import Encoding
from vsr.media.write.geometry import Sizing
from vsr.media.write.sink import Sink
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

    def sizing(self) -> Sizing:
        """The size that was asked for, or else the weights' own scale."""
        scale = self.scale
        if scale is None and self.height is None and self.size is None:
            scale = default_scale(self.weights)
        if scale is not None:
            check_scale(scale)
        return Sizing(scale, self.height, self.size)


class Plan(NamedTuple):
    """A checked job, and the `identity` that identifies its pieces."""

    work: Work
    loaded: Loaded
    identity: Identity
    devices: list[torch.device]


def run(
    source: Source,
    target: Target | None,
    request: Request,
    progress: Progress | None,
    forecast: Callable[[Source, Target, Request], None] | None = None,
) -> Upscaled:
    """Upscale `source` to `target`, or to its default name. On one CPU, `forecast` comes first."""
    with joined(request.distributed) as group:
        planned: list[Plan] = []
        group.each(lambda: planned.append(_plan(source, target, request, group)))
        work, loaded, identity, devices = planned[0]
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
        if forecast is not None and group.size == 1 and devices == [torch.device("cpu")]:
            forecast(source, target, request)
        with threads_for(loaded.method, devices[0]):
            summary = run_job(work, identity, devices, group, progress)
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


def _plan(source: Source, target: Target | None, request: Request, group: ProcessGroup) -> Plan:
    if request.tile is not None:
        whole("--tile", request.tile, least=SMALLEST_TILE)
    sizing = request.sizing()
    target = target or default_target(
        source, sizing, request.encoding, request.output_dir, overwrite=request.overwrite
    )
    sink = make_sink(source, target, sizing, request.encoding)
    devices = _devices(request.devices, group)
    request = replace(request, scale=sizing.method_scale(source.description.size))
    plan = _with_method(request, sink, target, devices)
    check_memory(sink, plan.loaded.method, on_cpu=devices[0].type == "cpu")
    if request.output_dir is not None:
        with output_errors(target):
            request.output_dir.mkdir(parents=True, exist_ok=True)
    target.check(source.files)
    if target.path is not None and target.path.resolve() in map(Path.resolve, request.keep):
        raise OutputError(f"{target.path}: is another file of this batch; name the output yourself")
    sink.check()
    return plan


def _with_method(request: Request, sink: Sink, target: Target, devices: list[torch.device]) -> Plan:
    """Loads the method and the stages that follow it."""
    source = sink.source
    loaded = resolve(
        request.method,
        scale=request.scale,
        weights=request.weights,
        degradation=request.degradation,
        settings=request.settings,
        device=devices[0],
        source=None if source.is_pipe else source.path,
        pixels=math.prod(source.description.size) if devices[0].type == "cpu" else 0,
    )
    finishing = finishing_for(request.look, loaded, source, request.degradation)
    check_foreign(loaded, finishing, request.degradation)
    running = request.piece_seconds, request.tile, request.compile
    chunk_is_set = bool({"chunk", "method.chunk"} & request.settings.keys())
    work = Work(
        loaded.method, sink, target, None, *running, finishing=finishing, chunk_is_set=chunk_is_set
    )
    identity = method_identity(loaded, request.method, request.settings, request.degradation)
    return Plan(work, loaded, identity.plus(look_identity(finishing, request.look.chroma)), devices)


def _devices(names: list[Any], group: ProcessGroup) -> list[torch.device]:
    """Under torchrun each process takes one: by default its own GPU, or the next of those named."""
    if group.size == 1:
        return [choose_device(name) for name in names or [None]]
    if list(map(str, names)) in ([], ["auto"], ["cuda"]) and (gpus := device_count("cuda")):
        names = [torch.device("cuda", index) for index in range(gpus)]
    return [choose_device(names[group.local_rank % len(names)] if names else None)]
