"""Makes batches, or the shots that they are cut from, ahead of their use."""

import logging
import pickle
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from typing import Any, Protocol

from vsr.data.batches.pooled import PooledSampler
from vsr.data.batches.workers import ShotWorkers
from vsr.read_ahead import mapped_ahead

log = logging.getLogger(__name__)


class BatchSource(Protocol):
    """Makes batches as a pure function of its seed, `rank` and the step."""

    rank: int

    def sample(self, step: int) -> Any:
        """The batch of one step."""


def batches_of(source: BatchSource, start: int, workers: int) -> Iterator[Any]:
    """Those from step `start` on. Workers are processes for a pool of shots, or else threads."""
    if workers and isinstance(source, PooledSampler):
        try:
            return ShotWorkers(source, workers).batches(start)
        except (pickle.PicklingError, TypeError, RuntimeError) as error:
            log.warning("the sampler cannot be sent to other processes (%s); using threads", error)
    return _made_ahead(source, start, workers)


def _made_ahead(source: BatchSource, start: int, workers: int) -> Iterator[Any]:
    if not workers:
        yield from map(source.sample, count(start))
    with ThreadPoolExecutor(workers) as pool:
        yield from mapped_ahead(source.sample, count(start), pool, workers)
