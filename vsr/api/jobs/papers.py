"""The papers' experiments and published figures, from `conf/paper`."""

from collections.abc import Iterator
from dataclasses import dataclass

import yaml

from vsr.api.config.catalog import CONF, names
from vsr.api.config.degradations import make_degrader
from vsr.api.jobs.enlarger import clip_enlarger
from vsr.data.fusion.copies import X265
from vsr.data.sets.footage import Footage
from vsr.errors import unknown_name
from vsr.evaluation.copies_trial import CopiesTrial
from vsr.evaluation.protocol import Trial
from vsr.evaluation.results import Published


@dataclass(frozen=True)
class Copies:
    """An experiment on several copies of each clip, one for each degradation, repeated per QP."""

    degradations: list[str]
    qps: list[int]
    mode: str
    frames: int

    @property
    def description(self) -> str:
        return f"{' and '.join(self.degradations)} copies with x265 {self.mode}"

    def trials(
        self, footage: Footage, *, scale: int, crop: int, frames: int | None
    ) -> Iterator[tuple[str, Trial]]:
        """Each QP's trial, and what to add to the clip's name for it."""
        operators = [make_degrader(name, scale).operator for name in self.degradations]
        enlarge, frames = clip_enlarger("fast"), frames or self.frames
        for qp in self.qps:
            plan = [(operator, X265(qp=qp, mode=self.mode)) for operator in operators]
            yield f", QP {qp}", CopiesTrial(footage, plan, enlarge, crop=crop, frames=frames)


@dataclass(frozen=True)
class Paper:
    """A paper's protocol, the methods that it compares, and its own figures."""

    scale: int
    degradation: str
    crop: int
    methods: list[str]
    published: list[Published]
    copies: Copies | None = None


def read_paper(name: str) -> Paper:
    """One of `conf/paper`."""
    if name not in names("paper"):
        raise unknown_name("paper", name, names("paper"))
    values = yaml.safe_load((CONF / "paper" / f"{name}.yaml").read_text("utf-8"))
    values["published"] = [Published(**table) for table in values["published"]]
    values["copies"] = Copies(**values["copies"]) if "copies" in values else None
    return Paper(**values)


def related_figures(scale: int, degradation: str | None) -> list[Published]:
    """The figures of every paper that used this scale and degradation."""
    papers = (paper for paper in map(read_paper, names("paper")) if paper.copies is None)
    alike = (paper for paper in papers if (paper.scale, paper.degradation) == (scale, degradation))
    return [table for paper in alike for table in paper.published]
