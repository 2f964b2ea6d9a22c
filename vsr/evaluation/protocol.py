"""The standard protocol: degrade true luma, enlarge it, round to 8 bits and score each frame."""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from copy import copy
from dataclasses import replace
from itertools import islice, product
from pathlib import Path
from statistics import fmean
from typing import Self

import numpy as np
import torch
from torch import Tensor

from vsr.data.batches.shots import to_float
from vsr.data.sets.footage import Footage
from vsr.data.stages import Clip, Degrader, applied, last_encode, to_bytes, truth_for
from vsr.data.synthetic.scenes import texture
from vsr.errors import InputError
from vsr.evaluation.meters import Meter, Pair
from vsr.evaluation.metrics import SSIM_WINDOW
from vsr.evaluation.scores import ClipScore, scored
from vsr.hevc.quantiser import estimate_qp
from vsr.inference.memory.fallback import is_finite
from vsr.inference.streaming import stream
from vsr.media.picture import Layout, Picture, Size, size_text
from vsr.media.read.luma import Luma, colour_matrix, luma_of, read_pictures
from vsr.methods import Method

__all__ = ["ClipScore", "Keep", "Trial", "check_finite"]

#: Is given each scored frame's number and picture.
Keep = Callable[[int, Picture], None]

_SEGMENT_PIXELS = 1 << 27  # a long clip is degraded this much at a time, to bound memory
_DETAIL_SIZE = (120, 200)


class Trial:
    """A reference clip and its degraded copy, on which several methods can be scored.

    The reference is cut at the bottom and right to a multiple of the scale. `crop` pixels on each
    side are left out of the scores. Only the first `frames` are used, if that is given. `small` is
    a low-resolution clip to use instead of degrading the reference. `meters` add other scores.
    """

    def __init__(
        self,
        reference: Footage,
        degrader: Degrader,
        *,
        crop: int = 0,
        frames: int | None = None,
        seed: int = 0,
        small: Path | None = None,
        meters: Sequence[Callable[[], Meter]] = (),
    ) -> None:
        self.reference, self.crop, self.limit = reference, crop, frames
        self.degrader, self.meters = degrader, meters
        self.matrix = colour_matrix(reference.path)
        scale = degrader.operator.scale
        self.size = (reference.height // scale * scale, reference.width // scale * scale)
        if min(self.size) - 2 * crop < SSIM_WINDOW:
            raise InputError(
                f"{reference.path}: {reference.width}x{reference.height} is too small to score "
                f"at x{scale} with a crop of {crop}"
            )
        self._coded_bytes = 0
        self._keep: Keep | None = None
        if small is None:
            self.pictures = list(self._degraded(np.random.default_rng(seed)))
        else:
            size = (self.size[0] // scale, self.size[1] // scale)
            self.pictures = list(self._matching(small, {size}, sum(1 for _ in self.truth())))
        self.inputs = [luma_of(picture) for picture in self.pictures]
        #: The input's QP on H.264's scale, if it was coded.
        self.qp = self._input_qp(small)
        #: The QP of each input, or 0.
        self.quantisers = [each.quantiser or (small and self.qp) or 0.0 for each in self.pictures]
        self._middle = len(self.inputs) // 2
        middle_frame = next(islice(self.truth(), self._middle, None))
        self._detail = _most_textured(middle_frame)
        #: The true crop that each score's `detail` should be compared with.
        self.detail = middle_frame[self._detail].copy()

    @property
    def kilobits_per_second(self) -> float | None:
        """Of the degradation's last encode, at the reference's frame rate."""
        return self._coded_bytes * 8 / 1000 * self.reference.rate / len(self.inputs) or None

    def keeping(self, keep: Keep | None) -> Self:
        """The same trial, which also hands `keep` the frames that it scores."""
        trial = copy(self)
        trial._keep = keep
        return trial

    def truth(self) -> Iterator[Luma]:
        """The true luma, read again each time."""
        return map(luma_of, self._true_pictures())

    def results(self, method: Method, device: torch.device) -> Iterator[Tensor]:
        """What `method` makes of the degraded luma."""
        # No overlap: work done ahead while a frame is being scored would escape the clock.
        frames = map(to_float, self.inputs)
        return stream(method, frames, device=device, overlap=False, quantisers=self.quantisers)

    def score(self, method: Method, device: torch.device) -> ClipScore:
        """Run `method`, which must be on `device`, and score it."""
        return self._scored(map(_rounded, self.results(method, device)))

    def score_frames(self, frames: Iterable[Tensor]) -> ClipScore:
        """Score finished `[1, H, W]` frames in 0..1."""
        return replace(self._scored(map(_rounded, frames)), seconds=None)

    def score_file(self, path: Path) -> ClipScore:
        """Score a finished clip, such as another tool's output."""
        sizes = {self.size, (self.reference.height, self.reference.width)}
        pictures = map(self._cut, self._matching(path, sizes, len(self.inputs)))
        return replace(self._scored(pictures), seconds=None)

    def _scored_part(self, picture: Picture) -> Picture:
        """What this protocol takes of a picture that was read."""
        return _grey(luma_of(picture), picture.quantiser)

    def _reduced(self, truth: list[Picture], rng: np.random.Generator) -> list[Picture]:
        """The inputs for a run of true pictures."""
        clip = self._damaged(Clip(to_float(np.stack([each.luma for each in truth]))), rng)
        quantisers = clip.quantisers or [0.0] * len(truth)
        return list(map(_grey, to_bytes(clip.luma)[:, 0].numpy(), quantisers))

    def _damaged(self, clip: Clip, rng: np.random.Generator) -> Clip:
        clip = applied(self.degrader, clip, rng)
        self._coded_bytes += clip.coded_bytes or 0
        return clip

    def _degraded(self, rng: np.random.Generator) -> Iterator[Picture]:
        truth = self._true_pictures()
        length = max(_SEGMENT_PIXELS // (self.size[0] * self.size[1]), 1)
        while segment := list(islice(truth, length)):
            yield from self._reduced(segment, rng)

    def _input_qp(self, small: Path | None) -> float | None:
        if small is not None and small.is_file() and (measured := estimate_qp(small)):
            return measured
        if stated := last_encode(self.degrader):
            return stated.typical_qp
        known = [picture.quantiser for picture in self.pictures if picture.quantiser]
        return fmean(known) if known else None

    def _true_pictures(self) -> Iterator[Picture]:
        for picture in islice(read_pictures(self.reference.path), self.limit):
            if picture.size != (self.reference.height, self.reference.width):
                raise InputError(f"{self.reference.path}: the frame size changes; split the clip")
            picture = self._cut(self._scored_part(picture))
            footage = luma_of(picture)
            truth = truth_for(self.degrader, footage)
            changed = truth is not footage
            yield replace(picture, luma=truth.astype(picture.luma.dtype)) if changed else picture

    def _cut(self, picture: Picture) -> Picture:
        return picture.cropped(0, 0, picture.size[1] - self.size[1], picture.size[0] - self.size[0])

    def _matching(self, path: Path, sizes: set[Size], length: int) -> Iterator[Picture]:
        """The frames of `path`, which must be as many as the reference's and of one of `sizes`."""
        found = 0
        for found, picture in enumerate(islice(read_pictures(path), self.limit), 1):
            if picture.size not in sizes:
                actual, needed = size_text(picture.size), size_text(max(sizes))
                raise InputError(f"{path}: is {actual}, but its reference needs {needed}")
            if found <= length:
                yield self._scored_part(picture)
        if found != length:
            raise InputError(f"{path}: has {found} frames, but its reference has {length}")

    def _scored(self, pictures: Iterable[Picture]) -> ClipScore:
        seconds, detail = 0.0, self.detail

        def pairs() -> Iterator[Pair]:
            nonlocal seconds, detail
            truths, border, started = self._true_pictures(), [self.crop] * 4, time.perf_counter()
            for index, picture in enumerate(pictures):
                seconds += time.perf_counter() - started
                if index == self._middle:
                    detail = luma_of(picture)[self._detail].copy()
                if self._keep:
                    self._keep(index, picture)
                yield Pair(picture.cropped(*border), next(truths).cropped(*border), self.matrix)
                started = time.perf_counter()

        score = scored(pairs(), [meter() for meter in self.meters])
        return replace(score, seconds=seconds, detail=detail)


def check_finite(frame: Tensor) -> Tensor:
    """`frame`, unless it holds what no score could describe."""
    if not is_finite(frame):
        raise FloatingPointError("the result holds NaN or infinity")
    return frame


def _rounded(frame: Tensor) -> Picture:
    return _grey(to_bytes(check_finite(frame)[0]).numpy())


def _grey(luma: Luma, quantiser: float | None = None) -> Picture:
    return Picture(luma, (), None, Layout(subsampling=None), quantiser=quantiser)


def _most_textured(frame: Luma) -> tuple[slice, ...]:
    starts = (
        [
            slice(start, start + side)
            for start in np.linspace(0, max(length - side, 0), 7, dtype=int)
        ]
        for length, side in zip(frame.shape, _DETAIL_SIZE, strict=True)
    )
    return max(product(*starts), key=lambda region: texture(frame[region]))
