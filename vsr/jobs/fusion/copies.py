"""From a copy's source and stated degradation to its reader, and to the start that it gives."""

import logging
import math
from collections import deque
from collections.abc import Iterator
from contextlib import closing

import torch
from torch import Tensor

from vsr.catalog.blueprint import Blueprint
from vsr.catalog.choice import LARGEST_SCALE, default_method
from vsr.catalog.degradations import degradation_entry, make_degrader
from vsr.catalog.loading import resolve
from vsr.catalog.shipped import shipped_weights
from vsr.data.fusion.copy_reader import ASSUMED_QP, CopyReader, TimedCopy
from vsr.data.fusion.matching import agree, misfits, opening_pairs
from vsr.data.stages import Codec
from vsr.errors import InputError
from vsr.inference.memory.guards import fitted_chunk, with_guards
from vsr.inference.streaming import stream
from vsr.media.picture import Layout, Size
from vsr.media.read.source import Source
from vsr.methods.fusion import Reduction
from vsr.methods.fusion.copies import ROUNDING_STD
from vsr.methods.wrappers.refit import refit

# The first is assumed where nothing shows which one made a copy.
_RESIZERS = ("bicubic", "lanczos", "bicubic:kernel=bilinear", "bicubic_aliased", "none")
# About how far a resizer's pixels are from those of one that is like it.
_UNKNOWN_KERNEL_STD = 1.5 / 255
_CLEARLY_LARGER = 1.3

log = logging.getLogger(__name__)


def copy_reader(source: Source, spec: str | None, size: Size, layout: Layout) -> CopyReader:
    """Reads `source` as a reduction of frames of `size`, in the way that `spec` names."""
    own = source.description.size
    small = min(own[0], size[0]), min(own[1], size[1])
    entry = degradation_entry(spec) if spec else {}
    noise_std = make_degrader(spec, 1).noise_std if spec and "codec" not in entry else ROUNDING_STD
    reduction = _reduction(spec or _RESIZERS[0], size, small)
    if own != small or (spec is None and own != size):
        noise_std = _UNKNOWN_KERNEL_STD
    qp: float = ASSUMED_QP
    if "codec" in entry and (entry.get("qp") or entry.get("crf")):
        qp = Codec(entry["codec"], entry.get("crf"), entry.get("qp")).typical_qp
    return CopyReader(source, reduction, layout, noise_std=noise_std, assumed_qp=qp)


def compare_with_lead(reader: CopyReader, lead: CopyReader, *, find_resizer: bool) -> None:
    """Refuse a copy of another video. Given a clearly larger lead, find the copy's resizer."""
    assumed = reader.reduction
    find_resizer &= assumed.ratio > _CLEARLY_LARGER * lead.reduction.ratio
    candidates = [_reduction(spec, assumed.large, assumed.small) for spec in _RESIZERS]
    verdicts, errors = [], torch.zeros(len(candidates))
    with closing(lead.frames()) as first, closing(reader.frames()) as second:
        for pair in opening_pairs(first, second):
            verdicts.append(agree(*pair))
            if find_resizer and verdicts[-1]:
                errors += misfits(pair, candidates)
    if 2 * sum(verdicts) < len(verdicts):
        raise InputError(
            f"{reader.source.name}: is not the same video as {lead.source.name}; "
            "copies must begin on the same frame, and have the same crop and grading"
        )
    if errors.any():
        best = int(errors.argmin())
        reader.reduction = candidates[best]
        log.info("%s: it best fits --degradation %s", reader.source.name, _RESIZERS[best])


def _reduction(spec: str, large: Size, small: Size) -> Reduction:
    scale = math.ceil(max(large[0] / small[0], large[1] / small[1]))
    operator, wider = (make_degrader(spec, each).operator for each in (scale, scale + 1))
    return Reduction.between(large, small, operator, widens=operator.kernel != wider.kernel)


class Enlarger:
    """Runs a method on one copy, and brings its frames to the result's size."""

    def __init__(
        self,
        reader: CopyReader,
        spec: str | None,
        method: str | None,
        device: torch.device,
        tile: int | None = None,
    ) -> None:
        self.reader, self.device = reader, device
        sides = (reader.reduction.vertical, reader.reduction.horizontal)
        scale = math.ceil(max((side.inputs - 1) / side.outputs for side in sides)) or 1
        name = method or default_method(device, scale)
        scale = min(
            scale, max((each.scale for each in shipped_weights(name)), default=LARGEST_SCALE)
        )
        # A stated kernel must not select weights that were trained without a codec.
        told = spec if "degradation" in Blueprint.named(name).entry else None
        self.loaded = resolve(
            name, scale=scale, degradation=told, device=device, source=reader.source.path
        )
        self.method = with_guards(self.loaded.method, device, tile, reader.reduction.small)
        # A method that was not told the degradation takes its samples to lie on pixel centres.
        down, right = (
            0.0 if told else ((side.step - 1) / 2 - side.first) / side.step * self.method.scale
            for side in sides
        )
        self.shift = down, right

    def enlarged(self, frames: Iterator[TimedCopy]) -> Iterator[tuple[TimedCopy, Tensor]]:
        """Each frame with its `[1, 1, H, W]` enlargement."""
        waiting: deque[TimedCopy] = deque()  # itertools.tee would hold dozens of frames

        def pixels() -> Iterator[Tensor]:
            for frame in frames:
                waiting.append(frame)
                yield frame.copy.pixels[0]

        size = self.reader.reduction.large
        chunk = fitted_chunk(self.method, self.device, self.reader.reduction.small)
        for result in stream(self.method, pixels(), device=self.device, overlap=False, chunk=chunk):
            yield waiting.popleft(), refit(result, size, self.shift)[None]
