"""The standard protocol: degrade true luma, enlarge it, round to 8 bits and score each frame."""

import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice, product
from pathlib import Path
from statistics import fmean

import numpy as np
import torch
from torch import Tensor

from vsr.data.batches.shots import to_float
from vsr.data.sets.footage import Footage
from vsr.data.stages import Clip, Degrader, applied, to_bytes, truth_for
from vsr.data.synthetic.scenes import texture
from vsr.errors import InputError
from vsr.evaluation.metrics import SSIM_WINDOW, flicker, psnr, ssim
from vsr.inference.memory.fallback import is_finite
from vsr.inference.streaming import stream
from vsr.media.read.luma import Luma, read_luma
from vsr.methods import Method

_SEGMENT_PIXELS = 1 << 27  # a long clip is degraded this much at a time, to bound memory
_DETAIL_SIZE = (120, 200)


@dataclass(frozen=True)
class ClipScore:
    """One method on one clip.

    `seconds` covers motion and the method only, and is None for frames that were made elsewhere.
    `flicker` is None for a single picture. `detail` is a crop of the middle frame.
    """

    psnr_per_frame: list[float] = field(repr=False)
    ssim_per_frame: list[float] = field(repr=False)
    flicker: float | None
    seconds: float | None
    detail: Luma = field(repr=False, compare=False)

    @property
    def psnr(self) -> float:
        return fmean(self.psnr_per_frame)

    @property
    def ssim(self) -> float:
        return fmean(self.ssim_per_frame)

    @property
    def seconds_per_frame(self) -> float | None:
        return None if self.seconds is None else self.seconds / len(self.psnr_per_frame)


class Trial:
    """A reference clip and its degraded copy, on which several methods can be scored.

    The reference is cut at the bottom and right to a multiple of the scale. `crop` pixels on each
    side are left out of the scores. Only the first `frames` are used, if that is given. `small` is
    a low-resolution clip to use instead of degrading the reference.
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
    ) -> None:
        self.reference, self.crop, self.limit = reference, crop, frames
        self.degrader = degrader
        #: The QP of each input, or 0, where they came through a codec of ours.
        self.quantisers: list[float] = []
        scale = degrader.operator.scale
        self.size = (reference.height // scale * scale, reference.width // scale * scale)
        if min(self.size) - 2 * crop < SSIM_WINDOW:
            raise InputError(
                f"{reference.path}: {reference.width}x{reference.height} is too small to score "
                f"at x{scale} with a crop of {crop}"
            )
        if small is None:
            self.inputs = list(self._degraded(degrader, np.random.default_rng(seed)))
        else:
            size = (self.size[0] // scale, self.size[1] // scale)
            self.inputs = list(self._matching(small, {size}, sum(1 for _ in self.truth())))
        self._middle = len(self.inputs) // 2
        middle_frame = next(islice(self.truth(), self._middle, None))
        self._detail = _most_textured(middle_frame)
        #: The true crop that each score's `detail` should be compared with.
        self.detail = middle_frame[self._detail].copy()

    def truth(self) -> Iterator[Luma]:
        """The true frames, read again each time."""
        for frame in islice(read_luma(self.reference.path), self.limit):
            if frame.shape != (self.reference.height, self.reference.width):
                raise InputError(f"{self.reference.path}: the frame size changes; split the clip")
            yield truth_for(self.degrader, frame[: self.size[0], : self.size[1]])

    def results(self, method: Method, device: torch.device) -> Iterator[Tensor]:
        """What `method` makes of the degraded frames."""
        # No overlap: work done ahead while a frame is being scored would escape the clock.
        frames, quantisers = map(to_float, self.inputs), self.quantisers or None
        return stream(method, frames, device=device, overlap=False, quantisers=quantisers)

    def score(self, method: Method, device: torch.device) -> ClipScore:
        """Run `method`, which must be on `device`, and score it."""
        return self._scored(map(_rounded, self.results(method, device)), timed=True)

    def score_frames(self, frames: Iterable[Tensor]) -> ClipScore:
        """Score finished `[1, H, W]` frames in 0..1."""
        return self._scored(map(_rounded, frames), timed=False)

    def score_file(self, path: Path) -> ClipScore:
        """Score a finished clip, such as another tool's output."""
        sizes = {self.size, (self.reference.height, self.reference.width)}
        frames = self._matching(path, sizes, len(self.inputs))
        return self._scored(
            (frame[: self.size[0], : self.size[1]] for frame in frames), timed=False
        )

    def _degraded(self, degrader: Degrader, rng: np.random.Generator) -> Iterator[Luma]:
        truth, length = self.truth(), max(_SEGMENT_PIXELS // (self.size[0] * self.size[1]), 1)
        while segment := list(islice(truth, length)):
            clip = applied(degrader, Clip(to_float(np.stack(segment))), rng)
            self.quantisers += clip.quantisers or [0.0] * len(segment)
            yield from to_bytes(clip.luma)[:, 0].numpy()

    def _matching(self, path: Path, sizes: set[tuple[int, int]], length: int) -> Iterator[Luma]:
        """The frames of `path`, which must be as many as the reference's and of one of `sizes`."""
        found = 0
        for found, frame in enumerate(islice(read_luma(path), self.limit), 1):
            if frame.shape not in sizes:
                height, width = max(sizes)
                actual = f"{frame.shape[1]}x{frame.shape[0]}"
                raise InputError(f"{path}: is {actual}, but its reference needs {width}x{height}")
            if found <= length:
                yield frame
        if found != length:
            raise InputError(f"{path}: has {found} frames, but its reference has {length}")

    def _scored(self, frames: Iterable[Luma], *, timed: bool) -> ClipScore:
        inner = tuple(slice(self.crop, side - self.crop) for side in self.size)
        psnrs, ssims, flickers, seconds = [], [], [], 0.0
        truths, previous_error, detail = self.truth(), None, self.detail
        started = time.perf_counter()
        for index, frame in enumerate(frames):
            seconds += time.perf_counter() - started
            result, truth = frame[inner], next(truths)[inner]
            psnrs.append(psnr(result, truth))
            ssims.append(ssim(result, truth))
            error = result.astype(np.int16) - truth
            if previous_error is not None:
                flickers.append(flicker(error, previous_error))
            if index == self._middle:
                detail = frame[self._detail].copy()
            previous_error, started = error, time.perf_counter()
        mean_flicker = fmean(flickers) if flickers else None
        return ClipScore(psnrs, ssims, mean_flicker, seconds if timed else None, detail)


def _rounded(frame: Tensor) -> Luma:
    if not is_finite(frame):
        raise FloatingPointError("the result holds NaN or infinity")
    return to_bytes(frame[0]).numpy()


def _most_textured(frame: Luma) -> tuple[slice, ...]:
    starts = (
        [
            slice(start, start + side)
            for start in np.linspace(0, max(length - side, 0), 7, dtype=int)
        ]
        for length, side in zip(frame.shape, _DETAIL_SIZE, strict=True)
    )
    return max(product(*starts), key=lambda region: texture(frame[region]))
