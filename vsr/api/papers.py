"""The papers' experiments and published figures, from `conf/paper`."""

from dataclasses import dataclass

import yaml

from vsr.api.catalog import CONF, names
from vsr.errors import unknown_name
from vsr.evaluation.results import Published


@dataclass(frozen=True)
class Paper:
    """A paper's protocol, the methods that it compares, and its own figures."""

    scale: int
    degradation: str
    crop: int
    methods: list[str]
    published: list[Published]


def read_paper(name: str) -> Paper:
    """One of `conf/paper`."""
    if name not in names("paper"):
        raise unknown_name("paper", name, names("paper"))
    values = yaml.safe_load((CONF / "paper" / f"{name}.yaml").read_text("utf-8"))
    return Paper(**values | {"published": [Published(**table) for table in values["published"]]})


def related_figures(scale: int, degradation: str | None) -> list[Published]:
    """The figures of every paper that used this scale and degradation."""
    papers = map(read_paper, names("paper"))
    alike = (paper for paper in papers if (paper.scale, paper.degradation) == (scale, degradation))
    return [table for paper in alike for table in paper.published]
