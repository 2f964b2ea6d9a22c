"""The part of `vsr.upscale` that needs torch: choosing the method and devices, and running."""

import logging
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import torch

from vsr.catalog.loading import Loaded, resolve
from vsr.checks import whole
from vsr.errors import OutputError
from vsr.inference.devices import choose_device, device_count
from vsr.inference.memory.resources import check_memory
from vsr.inference.memory.tiling import SMALLEST_TILE
from vsr.inference.threads import threads_for
from vsr.jobs.hardware_encoding import with_hardware_encoder
from vsr.jobs.identity import look_identity, method_identity
from vsr.jobs.look import finishing_for, method_request
from vsr.jobs.options import UpscaleOptions
from vsr.jobs.results import Progress, Upscaled
from vsr.jobs.running.job import Job
from vsr.jobs.running.process_group import ProcessGroup, joined
from vsr.jobs.running.runner import Runner
from vsr.jobs.running.worker import upscaler_for
from vsr.jobs.running.writing import output_errors
from vsr.media.picture import size_text
from vsr.media.read.images.likeness import look_alike
from vsr.media.read.images.stills import StillSource
from vsr.media.read.source import Source
from vsr.media.write.sink_stills import StillSink
from vsr.media.write.target import Target, make_sink

log = logging.getLogger(__name__)


def upscale_source(
    source: Source,
    target: Target | None,
    options: UpscaleOptions,
    progress: Progress | None = None,
    forecast: Callable[[Source, Target, UpscaleOptions], None] | None = None,
) -> Upscaled:
    """Upscale `source` to `target`, or to its default name. On one CPU, `forecast` comes first."""
    with joined(options.distributed) as group:
        job, loaded, devices = group.own(partial(_prepare, source, target, options, group))
        sink, target = job.sink, job.target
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
            forecast(source, target, options)
        with threads_for(loaded.method, devices[0]):
            summary = Runner(job, devices, group, progress).run()
        if group.leads and source.recorded is not None:
            target.set_date(source.recorded)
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


def _prepare(
    source: Source, target: Target | None, options: UpscaleOptions, group: ProcessGroup
) -> tuple[Job, Loaded, list[torch.device]]:
    """Loads the method and the stages that follow it, and checks that the job can be done."""
    if options.tile is not None:
        whole("--tile", options.tile, least=SMALLEST_TILE)
    sizing = options.sizing()
    target = target or options.default_target(source)
    sink = make_sink(source, target, sizing, options.encoding())
    devices = _devices(options.devices(), group)
    on_cpu = devices[0].type == "cpu"
    loaded = resolve(**method_request(options, source, devices[0]))
    finishing = finishing_for(options, loaded, source)

    check_memory(sink, loaded.method, on_cpu=on_cpu)
    if options.output_dir is not None:
        with output_errors(target):
            Path(options.output_dir).mkdir(parents=True, exist_ok=True)
    target.check(source.files)
    if target.path and target.path.resolve() in (Path(each).resolve() for each in options.keep):
        raise OutputError(f"{target.path}: is another file of this batch; name the output yourself")
    sink.check()

    identity = method_identity(
        loaded, options.method, options.settings, options.degradation, named=bool(options.weights)
    )
    job = Job(
        sink,
        target,
        options,
        identity.plus(look_identity(finishing, options.chroma)),
        lambda device, chunk: upscaler_for(
            loaded.method, device, source, finishing, options.tile, options.compile, chunk
        ),
        method=loaded.method,
        stand_alone=isinstance(sink, StillSink) and _is_no_clip(source, loaded),
    )
    if group.size == 1 and len(devices) == 1:  # a card allows only a few encoders at once
        job = with_hardware_encoder(job, devices[0])
    return job, loaded, devices


def _is_no_clip(source: Source, loaded: Loaded) -> bool:
    """Pages and scans are none. To a method that takes one frame at a time, a folder is all one."""
    if not isinstance(source, StillSource):
        return False
    return source.has_pages or not (loaded.method.frame_by_frame or look_alike(source.files))


def _devices(names: list[Any], group: ProcessGroup) -> list[torch.device]:
    """Under torchrun each process takes one: by default its own GPU, or the next of those named."""
    if group.size == 1:
        return [choose_device(name) for name in names]
    is_open = len(names) == 1 and str(names[0] or "auto") in ("auto", "cuda")
    if is_open and (gpus := device_count("cuda")):
        names = [torch.device("cuda", index) for index in range(gpus)]
    return [choose_device(names[group.local_rank % len(names)])]
