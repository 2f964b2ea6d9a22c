"""The papers' experiments and published figures, from `conf/paper`."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import yaml

from vsr.catalog.degradations import make_degrader
from vsr.catalog.enlarger import clip_enlarger
from vsr.catalog.entries import CONF, names
from vsr.data.fusion.copies import X265
from vsr.data.sets.footage import Footage
from vsr.errors import unknown_name
from vsr.evaluation.copies_trial import CopiesTrial
from vsr.evaluation.meters import Meter
from vsr.evaluation.results import Condition, Published


@dataclass(frozen=True)
class CopiesPlan:
    """An experiment on several copies of each clip, one for each degradation, repeated per QP."""

    degradations: list[str]
    qps: list[int]
    mode: str
    frames: int

    @property
    def description(self) -> str:
        return f"{' and '.join(self.degradations)} copies with x265 {self.mode}"

    @property
    def conditions(self) -> list[Condition]:
        return [Condition(f"QP {qp}", self.description, "QP", qp) for qp in self.qps]

    def trials(
        self,
        footage: Footage,
        scale: int,
        crop: int,
        frames: int | None,
        meters: Sequence[Callable[[], Meter]],
    ) -> Iterator[CopiesTrial]:
        """One for each of `conditions`."""
        operators = [make_degrader(name, scale).operator for name in self.degradations]
        enlarge, frames = clip_enlarger("fast"), frames or self.frames
        for qp in self.qps:
            plan = [(operator, X265(qp=qp, mode=self.mode)) for operator in operators]
            trial = CopiesTrial(footage, plan, enlarge, crop=crop, frames=frames, meters=meters)
            trial.qp = qp
            yield trial


@dataclass(frozen=True)
class Paper:
    """A paper's protocol, the methods that it compares, and its own figures."""

    scale: int
    degradation: str
    crop: int
    methods: list[str]
    published: list[Published]
    copies: CopiesPlan | None = None
    #: The paper's own values by method, for its `scale` and `degradation`.
    settings: dict[str, dict[str, Any]] = field(default_factory=dict)


def read_paper(name: str, scale: int | None = None) -> Paper:
    """One of `conf/paper`, with the figures that it has for `scale`, by default its own."""
    if name not in names("paper"):
        raise unknown_name("paper", name, names("paper"))
    values = yaml.safe_load((CONF / "paper" / f"{name}.yaml").read_text("utf-8"))
    wanted, tables = scale or values["scale"], values["published"]
    at_scale = [table for table in tables if table.pop("scale", values["scale"]) == wanted]
    values["published"] = [Published(**table) for table in at_scale]
    values["copies"] = CopiesPlan(**values["copies"]) if "copies" in values else None
    return Paper(**values)


def related_figures(scale: int, degradation: str | None) -> list[Published]:
    """The figures of every paper that used this scale and degradation."""
    papers = (read_paper(name, scale) for name in names("paper"))
    alike = (each for each in papers if each.copies is None and each.degradation == degradation)
    return [table for paper in alike for table in paper.published]
