"""What an evaluation scores: each reference clip under each way of making its input."""

import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from vsr.catalog.degradations import make_degrader, without_level
from vsr.data.sets.footage import Footage
from vsr.data.stages import last_encode
from vsr.errors import InputError
from vsr.evaluation.experiments.papers import CopiesPlan
from vsr.evaluation.experiments.saving import folder_name
from vsr.evaluation.meters import Meter
from vsr.evaluation.results import Condition
from vsr.evaluation.trial import Trial

GIVEN = "given"

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Experiment:
    """The inputs are a paper's `copies`, the `small` clips, or made by each of `degradations`."""

    clips: Mapping[str, Footage]
    scale: int
    degradations: Sequence[str]
    small: Mapping[str, Footage]
    copies: CopiesPlan | None
    crop: int
    frames: int | None
    meters: Sequence[Callable[[], Meter]]

    @property
    def description(self) -> str | None:
        """How the inputs are made, or None if they were given."""
        if self.copies:
            return self.copies.description
        return None if self.small else " or ".join(self.degradations)

    def conditions(self) -> list[Condition]:
        """Builds each degradation, so that a wrong one is refused before any work is done."""
        conditions = [_condition(spec, self.scale) for spec in self.degradations]
        if self.copies:
            return self.copies.conditions
        return [Condition(GIVEN)] if self.small else conditions

    def key(self, clip: str, condition: Condition) -> str:
        """The name of a clip's scores."""
        return f"{clip}, {condition.name}" if self._several else clip

    def subfolder(self, condition: Condition) -> str:
        """Where its clips are saved, and another tool's results are looked for."""
        return folder_name(condition.name) if self._several else ""

    def trials(self, *, colour: bool) -> Iterator[tuple[str, Condition, Trial]]:
        """Clip by clip. One that cannot be scored is skipped, unless none can be."""
        found, conditions = False, self.conditions()
        for number, name in enumerate(self.clips, 1):
            try:
                for condition, trial in zip(conditions, self._trials_of(name, colour), strict=True):
                    found = True
                    yield name, condition, trial
            except InputError as error:
                if number == len(self.clips) and not found:
                    raise
                log.warning("skipped %s", error)

    @property
    def _several(self) -> bool:
        return self.copies is not None or len(self.degradations) > 1

    def _trials_of(self, name: str, colour: bool) -> Iterator[Trial]:
        clip, crop, frames, meters = self.clips[name], self.crop, self.frames, self.meters
        if self.copies:
            yield from self.copies.trials(clip, self.scale, crop, frames, meters)
            return
        small = self.small[name].path if self.small else None
        for spec in self.degradations or ["bicubic"]:
            degrader = make_degrader(spec, self.scale)
            yield Trial(
                clip, degrader, crop=crop, frames=frames, colour=colour, small=small, meters=meters
            )


def _condition(spec: str, scale: int) -> Condition:
    if (encode := last_encode(make_degrader(spec, scale))) is None:
        return Condition(spec)
    key = "crf" if encode.qp is None else "qp"
    return Condition(spec, without_level(spec, key), key.upper(), encode.level)
