"""Weights for each band of QP: the runs of a sweep, and which of them an input gets."""

import logging
import re
from collections.abc import Sequence
from contextlib import closing
from itertools import islice, pairwise
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from vsr.catalog.degradations import degradation_entry, stated_encode
from vsr.errors import WeightsError
from vsr.hevc.quantiser import estimate_qp
from vsr.weights import read_header

_SAMPLED_FRAMES = 24

log = logging.getLogger(__name__)


class Band(NamedTuple):
    """One run of a sweep, and the least and most QP that it is for."""

    least: int
    most: int
    file: Path

    @property
    def label(self) -> str:
        """The run's folder, with its band if the folder's name does not say it."""
        run = self.file.parent
        levels = str(self.least) if self.least == self.most else f"{self.least}-{self.most}"
        return str(run) if band_in_name(run.name) else f"{run} at QP {levels}"

    def distance(self, qp: float) -> int:
        return max(self.least - round(qp), round(qp) - self.most, 0)


def band_in_name(name: str) -> tuple[int, int] | None:
    """The least and most QP, for a name such as `qp20-30`."""
    match = re.fullmatch(r"qp(\d+)-(\d+)", name)
    return (int(match[1]), int(match[2])) if match else None


def bands_of(files: Sequence[Path]) -> list[Band]:
    """A sweep's weight files from the lowest QP up. They must differ in that, and be one method."""
    headers = [read_header(file) for file in files]
    kinds = sorted({f"{header.method} x{header.scale}" for header in headers})
    if len(kinds) > 1:
        raise WeightsError(
            f"{files[0].parents[1]}: holds runs of {' and '.join(kinds)}; name one run's folder"
        )
    bands = sorted(map(_band, files, (header.degradation for header in headers)))
    for lower, upper in pairwise(bands):
        if lower[:2] == upper[:2]:
            raise WeightsError(
                f"{lower.file.parent} and {upper.file.parent} are for the same QP; name one of them"
            )
    return bands


def band_for(bands: Sequence[Band], qp: float | None, subject: str) -> Band:
    """The lowest band that holds `qp`, or else the nearest. `subject` names the input."""
    if qp is None:
        log.warning(
            "%s: its QP is unknown, so it gets the lowest band, %s", subject, bands[0].label
        )
        return bands[0]
    band = min(bands, key=lambda each: each.distance(qp))
    if band.distance(qp):
        log.warning("%s: no band holds its QP of %.0f; the nearest is %s", subject, qp, band.label)
    return band


def band_for_input(bands: Sequence[Band], degradation: str | None, source: Path | None) -> Band:
    """The band for the file `source`, or for an input that `degradation` describes."""
    if (qp := input_qp(degradation, source)) is None:
        qp = _decoded_qp(source)
    band = band_for(bands, qp, str(source or "the input"))
    if source is not None and qp is not None and not band.distance(qp):
        log.info("%s: its QP is about %.0f, so it gets %s", source, qp, band.label)
    return band


def input_qp(degradation: str | None, source: Path | None) -> float | None:
    """On H.264's scale: the QP that is stated, or the file's, or that of a stated CRF."""
    stated = stated_encode(degradation)
    measured = None if source is None or (stated and stated.qp) else estimate_qp(source)
    return stated.typical_qp if stated and measured is None else measured


def _decoded_qp(source: Path | None) -> float | None:
    """The mean that the decoder gives for the first frames, as those of VP9 and MPEG-2 do."""
    if source is None or not source.is_file():
        return None
    from vsr.media.read.luma import read_pictures  # listing methods need not wait for the readers

    with closing(read_pictures(source, strict=False)) as pictures:
        known = [each.quantiser for each in islice(pictures, _SAMPLED_FRAMES) if each.quantiser]
    return fmean(known) if known else None


def _band(file: Path, trained_for: str | None) -> Band:
    if named := band_in_name(file.parent.name):
        return Band(*named, file)
    levels = degradation_entry(trained_for).get("qp") if trained_for else None
    if isinstance(levels, list) and levels and all(isinstance(qp, int | float) for qp in levels):
        return Band(round(min(levels)), round(max(levels)), file)
    if stated := stated_encode(trained_for):
        return Band(round(stated.typical_qp), round(stated.typical_qp), file)
    raise WeightsError(
        f"{file.parent}: was not trained for a QP, so {file.parents[1]} is not a set of bands; "
        "name one run's folder, or give each a name such as qp20-30"
    )
