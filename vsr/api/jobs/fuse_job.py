"""The part of `vsr.fuse` that needs torch."""

import logging
from collections.abc import Generator, Mapping, Sequence
from contextlib import ExitStack, closing
from typing import Any

import torch
from torch import Tensor

from vsr.api.config.blueprint import Blueprint
from vsr.api.fuse import Location
from vsr.api.jobs.fuse_copies import Enlarger, compare_with_lead, copy_reader
from vsr.api.load import resolve
from vsr.data.fusion.matching import agree, by_time
from vsr.errors import SettingError
from vsr.hevc.errors import UnsupportedStream
from vsr.inference.devices import choose_device
from vsr.inference.job.writing import Progress, write_frames
from vsr.inference.precision import for_inference
from vsr.media.picture import size_text
from vsr.media.read.source import Source
from vsr.media.write.sink import Sink
from vsr.media.write.target import Target
from vsr.methods.fusion import Lfbf, blend

_PLAIN_START = "bicubic"  # the solver makes this start itself, and may then use Eq. 19

log = logging.getLogger(__name__)


class FusionJob:
    """Checked copies and a loaded method. `sink.source` is the copy that leads."""

    def __init__(
        self,
        sources: Sequence[Source],
        degradations: Sequence[str | None],
        sink: Sink,
        *,
        method: str,
        weights: Location | None,
        start_from: str | None,
        settings: Mapping[str, Any],
        device: str | torch.device | None,
    ) -> None:
        self.sink, self.device = sink, choose_device(device)
        if Blueprint.named(method).about.get("family") != "fusion":
            raise SettingError(
                f"{method} cannot fuse; use lfbf or lfbf_unrolled, with --start-from {method}"
            )
        if of_one_copy := {"degradation", "noise_std"} & set(settings):
            raise SettingError(f"{min(of_one_copy)} differs from copy to copy; use --degradation")
        self.loaded = resolve(method, weights=weights, settings=settings)
        solver = for_inference(self.loaded.method, self.device)
        if not isinstance(solver, Lfbf):
            raise SettingError(f"{method}: a fusion method must extend vsr.methods.fusion.Lfbf")
        self.solver, self.plain_start = solver, start_from == _PLAIN_START

        size, layout = sink.geometry.size, sink.source.description.layout
        self.readers = [
            copy_reader(source, spec, size, layout)
            for source, spec in zip(sources, degradations, strict=True)
        ]
        self.order = sorted(
            range(len(sources)), key=lambda index: sources[index] is not sink.source
        )
        self.lead = self.readers[self.order[0]]
        for index in self.order[1:]:
            compare_with_lead(self.readers[index], self.lead, find_resizer=not degradations[index])
        self.enlargers = [
            Enlarger(reader, spec, start_from, self.device)
            for reader, spec in zip(self.readers, degradations, strict=True)
        ]
        self.frames_used = [0] * len(sources)

    def write(self, target: Target, progress: Progress | None) -> int:
        """Fuse and write every frame of the leading copy, and count them."""
        for enlarger in self.enlargers:
            self._introduce(enlarger)
        result = f"{size_text(self.sink.geometry.frame)}, {self.sink.label}"
        log.info("-> %s (%s) with %s on %s", target.name, result, self.loaded.label, self.device)
        with closing(self._fused()) as lumas:
            frames = write_frames(lumas, self.sink, target, progress=progress)
        for reader, used in zip(self.readers, self.frames_used, strict=True):
            # The writer has already reported what is wrong with the leading source.
            reported = len(reader.source.damage) if reader is self.lead else 0
            for line in dict.fromkeys(reader.damage[reported:]):
                log.warning("%s", line)
            if used < frames:
                missing = f"{frames - used} of the {frames} frames"
                log.warning("%s: has no matching frame for %s", reader.source.name, missing)
        return frames

    def _introduce(self, enlarger: Enlarger) -> None:
        reader, name = enlarger.reader, enlarger.reader.source.name
        with closing(reader.frames()) as frames:
            first = next(frames)
        term = "from its bitstream" if first.copy.coding else "from its pixels"
        term += f", assuming QP {reader.assumed_qp:g}" if first.guessed else ""
        size = size_text(reader.source.description.size)
        log.info(
            "%s (%s, %s): %s; enlarged by %s", name, size, reader.codec, term, enlarger.loaded.label
        )
        for problem in reader.problems:
            if isinstance(problem, UnsupportedStream):
                log.warning("%s", problem)
        if reader.has_sound and not self.lead.has_sound:
            log.warning(
                "%s: its sound is dropped; only that of %s is kept", name, self.lead.source.name
            )

    def _fused(self) -> Generator[Tensor, None, None]:
        with ExitStack() as stack:
            streams = [
                self.enlargers[index].enlarged(
                    stack.enter_context(closing(self.readers[index].frames()))
                )
                for index in self.order
            ]
            for row in by_time(streams[0], streams[1:]):
                leading = row[0]
                assert leading is not None
                copies, enlarged = [], []
                for index, item in zip(self.order, row, strict=True):
                    if item and (item is leading or agree(leading[0], item[0])):
                        self.frames_used[index] += 1
                        copies.append(item[0].copy.to(self.device))
                        enlarged.append(item[1])
                with torch.no_grad():
                    fused = self.solver.refine(
                        copies, None if self.plain_start else blend(copies, enlarged)
                    )
                yield fused[0]
