"""The standard protocol: degrade true luma, enlarge it, round to 8 bits and score each frame."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from statistics import fmean

import numpy as np
import torch

from vsr.data.footage import Footage
from vsr.data.shots import to_float
from vsr.data.stages import Degrader, to_bytes
from vsr.errors import InputError
from vsr.evaluation.metrics import SSIM_WINDOW, psnr, ssim
from vsr.inference.streaming import stream
from vsr.media.luma import Luma, read_luma
from vsr.methods import Method

_SEGMENT_PIXELS = 1 << 27  # a long clip is degraded this much at a time, to bound memory


@dataclass(frozen=True)
class ClipScore:
    """One method on one clip, frame by frame. `seconds` covers motion and the method only."""

    psnr_per_frame: list[float] = field(repr=False)
    ssim_per_frame: list[float] = field(repr=False)
    seconds: float

    @property
    def psnr(self) -> float:
        return fmean(self.psnr_per_frame)

    @property
    def ssim(self) -> float:
        return fmean(self.ssim_per_frame)

    @property
    def seconds_per_frame(self) -> float:
        return self.seconds / len(self.psnr_per_frame)


class Trial:
    """A reference clip and its degraded copy, on which several methods can be scored.

    The reference is cut at the bottom and right to a multiple of the scale. `crop` pixels on each
    side are left out of the scores. Only the first `frames` are used, if that is given.
    """

    def __init__(
        self,
        reference: Footage,
        degrader: Degrader,
        *,
        crop: int = 0,
        frames: int | None = None,
        seed: int = 0,
    ) -> None:
        self.reference, self.crop, self.limit = reference, crop, frames
        scale = degrader.operator.scale
        self.size = (reference.height // scale * scale, reference.width // scale * scale)
        if min(self.size) - 2 * crop < SSIM_WINDOW:
            raise InputError(
                f"{reference.path}: {reference.width}x{reference.height} is too small to score "
                f"at x{scale} with a crop of {crop}"
            )
        rng, truth = np.random.default_rng(seed), self.truth()
        length = max(_SEGMENT_PIXELS // (self.size[0] * self.size[1]), 1)
        self.inputs: list[Luma] = []
        while segment := list(islice(truth, length)):
            self.inputs += list(to_bytes(degrader(to_float(np.stack(segment)), rng))[:, 0].numpy())

    def truth(self) -> Iterator[Luma]:
        """The true frames, read again each time."""
        for frame in islice(read_luma(self.reference.path), self.limit):
            if frame.shape != (self.reference.height, self.reference.width):
                raise InputError(f"{self.reference.path}: the frame size changes; split the clip")
            yield frame[: self.size[0], : self.size[1]]

    def enlarged(self, method: Method, device: torch.device) -> Iterator[Luma]:
        """What `method` makes of the degraded frames."""
        # No overlap: work done ahead while a frame is being scored would escape the clock.
        for frame in stream(method, map(to_float, self.inputs), device=device, overlap=False):
            yield to_bytes(frame[0]).numpy()

    def score(self, method: Method, device: torch.device) -> ClipScore:
        """Run `method`, which must be on `device`, and score it."""
        inner = tuple(slice(self.crop, side - self.crop) for side in self.size)
        enlarged, psnrs, ssims, seconds = self.enlarged(method, device), [], [], 0.0
        for truth in self.truth():
            started = time.perf_counter()
            frame = next(enlarged)
            seconds += time.perf_counter() - started
            psnrs.append(psnr(frame[inner], truth[inner]))
            ssims.append(ssim(frame[inner], truth[inner]))
        return ClipScore(psnrs, ssims, seconds)
