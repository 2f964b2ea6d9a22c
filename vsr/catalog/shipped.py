"""The weights under `checkpoints/`, and which of them a job gets."""

import logging
import re
from dataclasses import dataclass
from pathlib import Path

from vsr.catalog.bands import band_in_name, input_qp
from vsr.catalog.degradations import degradation_entry
from vsr.catalog.entries import CHECKPOINTS
from vsr.errors import WeightsError, unknown_name
from vsr.weights import read_header

GENERAL = "general"
#: What the `weights` of a flow estimator can be, besides a file.
RANDOM, DOWNLOAD = "random", "download"

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Shipped:
    """A file named `METHOD_xSCALE_NAME.safetensors`."""

    path: Path
    method: str
    scale: int
    name: str

    @property
    def band(self) -> tuple[int, int] | None:
        """The least and most QP, for weights with a name such as `qp20-30`."""
        return band_in_name(self.name)


def shipped_weights(method: str) -> list[Shipped]:
    """A method's shipped weights, smallest scale first."""
    pattern = re.compile(rf"{re.escape(method)}_x(\d+)_(.+)\.safetensors")
    matches = (pattern.fullmatch(path.name) for path in CHECKPOINTS.iterdir())
    found = [Shipped(CHECKPOINTS / m[0], method, int(m[1]), m[2]) for m in matches if m]
    return sorted(found, key=lambda each: (each.scale, each.name))


def shipped_name(file: Path) -> str | None:
    """A name such as `general`, or None if `file` is the user's own."""
    is_shipped = file.resolve().parent == CHECKPOINTS.resolve()
    match = re.fullmatch(r".+_x\d+_(.+)\.safetensors", file.name)
    return match[1] if is_shipped and match else None


def choose_shipped(
    method: str,
    scale: int,
    *,
    name: str | None = None,
    degradation: str | None = None,
    source: Path | None = None,
) -> tuple[Shipped, str | None]:
    """The weights to use, and a notice if they were not made for this kind of input.

    In order: those called `name`; those trained for `degradation`, even at a larger scale; the band
    of the QP that it states, or else that the file `source` has, unless `general` is told the QP;
    `general`; whatever the method has. Each is taken at `scale`, or else at the next larger one.
    """
    available = shipped_weights(method)
    if name is not None:
        if available and name not in (known := {each.name for each in available}):
            raise unknown_name(f"{method} weights", name, known)
        available = [each for each in available if each.name == name]
    large_enough = [each for each in available if each.scale >= scale]
    if not large_enough:
        largest = f"; the largest are x{available[-1].scale}" if available else ""
        raise WeightsError(
            f"{method} has no weights for x{scale}{largest}. Train them with: "
            f"vsr train experiment={method} scale={scale} data.root=FOLDER"
        )
    options = [each for each in large_enough if each.scale == large_enough[0].scale]
    if name is not None:
        return options[0], None
    trained_for = {each: read_header(each.path).degradation for each in large_enough}
    stated = degradation and degradation_entry(degradation)
    matching = [
        each for each, spec in trained_for.items() if spec and degradation_entry(spec) == stated
    ]
    general = [each for each in options if each.name == GENERAL]
    # A band gains little over weights that are told the quantiser, and misjudges a re-upload.
    told = any(read_header(each.path).settings.get("restores") for each in general)
    banded = [] if told or matching else _in_band(options, degradation, source)
    if suitable := matching or banded or general:
        return suitable[0], None
    return options[0], f"{method}'s only weights were trained for {trained_for[options[0]]} input"


def _in_band(options: list[Shipped], degradation: str | None, source: Path | None) -> list[Shipped]:
    """The weights whose band holds the input's QP. On a boundary the lower band comes first."""
    bands = sorted(((each.band, each) for each in options if each.band), key=lambda pair: pair[0])
    if not bands or (qp := input_qp(degradation, source)) is None:
        return []
    fitting = [each for (least, most), each in bands if least <= round(qp) <= most]
    if fitting and source is not None:
        log.info("%s: its QP is about %.0f, so it gets the %s weights", source, qp, fitting[0].name)
    return fitting
