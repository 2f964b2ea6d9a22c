"""One method against another: paired confidence intervals, and Bjøntegaard's deltas."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean, stdev
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

CONFIDENCE = 0.95


class Difference(NamedTuple):
    """A mean difference, and the half width of its confidence interval. One pair gives none."""

    mean: float
    margin: float | None


def paired_difference(differences: Sequence[float]) -> Difference:
    """By Student's t, which takes the pairs for independent samples."""
    if (count := len(differences)) < 2:
        return Difference(fmean(differences), None)
    from scipy.special import stdtrit  # slow to import

    quantile = float(stdtrit(count - 1, (1 + CONFIDENCE) / 2))
    return Difference(fmean(differences), quantile * stdev(differences) / count**0.5)


def bd_psnr(rates: ArrayLike, psnr: ArrayLike, anchor: ArrayLike) -> float | None:
    """The mean gain in dB over `anchor`, which was scored on the same streams, over log rate."""
    return _mean_gap((np.log(rates), psnr), (np.log(rates), anchor))


def bd_rate(rates: ArrayLike, psnr: ArrayLike, anchor: ArrayLike) -> float | None:
    """The change of bit rate in percent at equal PSNR. Below 0 is a saving."""
    gap = _mean_gap((psnr, np.log(rates)), (anchor, np.log(rates)))
    return None if gap is None else 100 * float(np.expm1(gap))


def _mean_gap(*curves: tuple[ArrayLike, ArrayLike]) -> float | None:
    """The first (x, y) curve less the second, where both have points.

    Curves are piecewise cubic and monotone, as in JVET's test conditions. Between curves that share
    no range, or of one that doubles back, there is no answer.
    """
    from scipy.interpolate import PchipInterpolator

    fits = []
    for x, y in curves:
        across, up = np.array(x, float), np.array(y, float)
        if across[0] > across[-1]:
            across, up = across[::-1], up[::-1]
        if (np.diff(across) <= 0).any():
            return None
        fits.append(PchipInterpolator(across, up))
    start, stop = max(fit.x[0] for fit in fits), min(fit.x[-1] for fit in fits)
    if start >= stop:
        return None
    return float(fits[0].integrate(start, stop) - fits[1].integrate(start, stop)) / (stop - start)


class Delta(NamedTuple):
    """BD-rate in percent and BD-PSNR in dB."""

    bd_rate: float | None
    bd_psnr: float | None


@dataclass(frozen=True)
class Curve:
    """Degradations that differ only in their level. Each list has a value for each level."""

    name: str
    #: `QP` or `CRF`.
    level_name: str
    levels: list[float]
    #: In kbit/s by clip. Empty where the streams' sizes are not known.
    rates: dict[str, list[float]]
    #: By method and clip.
    psnr: dict[str, dict[str, list[float]]]
    #: The method that the deltas are against.
    anchor: str | None

    def mean_psnr(self, method: str) -> list[float]:
        return list(map(fmean, zip(*self.psnr[method].values(), strict=True)))

    def mean_rates(self) -> list[float]:
        return list(map(fmean, zip(*self.rates.values(), strict=True)))

    def deltas(self, method: str) -> dict[str, Delta]:
        """Each clip's."""
        if self.anchor is None:
            return {}
        own, anchor = self.psnr[method], self.psnr[self.anchor]
        points = {clip: (rates, own[clip], anchor[clip]) for clip, rates in self.rates.items()}
        return {clip: Delta(bd_rate(*each), bd_psnr(*each)) for clip, each in points.items()}

    def mean_delta(self, method: str) -> Delta:
        """The mean over the clips, of each delta that all of them have."""
        columns = list(zip(*self.deltas(method).values(), strict=True))
        means = [None if None in column else fmean(column) for column in columns]
        return Delta(*means) if means else Delta(None, None)
