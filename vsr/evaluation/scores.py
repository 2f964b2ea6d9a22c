"""One method's scores on one clip, and how its frames are scored."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from statistics import fmean

import numpy as np

from vsr.evaluation.meters import Meter, Pair
from vsr.evaluation.metrics import flicker, psnr, ssim
from vsr.media.read.luma import Luma, luma_of

NO_DETAIL: Luma = np.zeros((0, 0), np.uint8)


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
    #: The figures of each frame that `--metric` adds, by their keys.
    others_per_frame: dict[str, list[float]] = field(default_factory=dict, repr=False)
    #: The weights that this clip got.
    weights: str | None = None

    @property
    def psnr(self) -> float:
        return fmean(self.psnr_per_frame)

    @property
    def ssim(self) -> float:
        return fmean(self.ssim_per_frame)

    @property
    def seconds_per_frame(self) -> float | None:
        return None if self.seconds is None else self.seconds / len(self.psnr_per_frame)

    def mean_of(self, key: str) -> float | None:
        """One of `others_per_frame`, if the clip has it."""
        return fmean(self.others_per_frame[key]) if key in self.others_per_frame else None


def scored(pairs: Iterable[Pair], meters: Sequence[Meter]) -> ClipScore:
    """The scores of a clip's frames, without their time and their detail."""
    psnrs, ssims, flickers, previous_error = [], [], [], None
    for pair in pairs:
        result, truth = luma_of(pair.result), luma_of(pair.truth)
        psnrs.append(psnr(result, truth))
        ssims.append(ssim(result, truth))
        error = result.astype(np.int16) - truth
        if previous_error is not None:
            flickers.append(flicker(error, previous_error))
        previous_error = error
        for meter in meters:
            meter.add(pair)
    others = {key: values for meter in meters for key, values in meter.finish().items()}
    return ClipScore(psnrs, ssims, fmean(flickers) if flickers else None, None, NO_DETAIL, others)
