"""The processes that share a job under `torchrun`. They exchange only a few words, over gloo."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import timedelta
from typing import Any, TypeVar

import torch.distributed as dist

from vsr.errors import SettingError, VsrError

Result = TypeVar("Result")

_TIMEOUT = timedelta(days=30)  # a process that is done waits for the slowest


@dataclass(frozen=True)
class ProcessGroup:
    """This process's place among them. By default it is alone."""

    rank: int = 0
    size: int = 1
    local_rank: int = 0

    @property
    def leads(self) -> bool:
        return self.rank == 0

    def each(self, step: Callable[[], Result]) -> list[Result]:
        """Every process takes the step and gets all the results. If one fails, they all do."""
        if self.size == 1:
            return [step()]
        outcomes: list[Any] = [None] * self.size
        try:
            own: Any = step()
        except VsrError as error:
            own = error
        try:
            dist.all_gather_object(outcomes, own)
        except RuntimeError as error:
            raise VsrError("another process of the job has stopped; run it again") from error
        for outcome in [own, *outcomes]:
            if isinstance(outcome, VsrError):
                raise outcome
        return outcomes

    def own(self, step: Callable[[], Result]) -> Result:
        """As `each`, but a process keeps its result to itself, so that need not be pickled."""
        results: list[Result] = []
        self.each(lambda: results.append(step()))
        return results[0]


def started_by_torchrun() -> bool:
    """Whether this process is one of several."""
    return "LOCAL_RANK" in os.environ and os.environ.get("WORLD_SIZE", "1") != "1"


@contextmanager
def joined(distributed: bool) -> Iterator[ProcessGroup]:
    """The group that `torchrun` started if `distributed`, and otherwise this process alone."""
    if not (distributed and started_by_torchrun()):
        yield ProcessGroup()
        return
    if ours := not dist.is_initialized():
        try:
            dist.init_process_group("gloo", timeout=_TIMEOUT)
        except (RuntimeError, ValueError) as error:
            reason = str(error).splitlines()[0]
            raise SettingError(f"cannot reach the job's other processes: {reason}") from error
    try:
        yield ProcessGroup(
            dist.get_rank(), dist.get_world_size(), int(os.environ.get("LOCAL_RANK", 0))
        )
    finally:
        if ours:
            dist.destroy_process_group()
