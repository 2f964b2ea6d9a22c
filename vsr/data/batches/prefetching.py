"""Makes batches, or the shots that they are cut from, ahead of their use."""

import logging
import pickle
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from typing import Any, Protocol, TypeVar

from vsr.data.batches.pooled import PooledSampler
from vsr.data.batches.workers import ShotWorkers

Item = TypeVar("Item")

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
    return prefetched(source.sample, start, workers)


def prefetched(sample: Callable[[int], Item], start: int, workers: int) -> Iterator[Item]:
    """`sample(start)`, `sample(start + 1)` and so on, made by `workers` threads or on demand."""
    if not workers:
        yield from map(sample, count(start))
    pool = ThreadPoolExecutor(workers)
    try:
        ahead = deque(pool.submit(sample, start + i) for i in range(workers))
        for step in count(start + workers):
            ahead.append(pool.submit(sample, step))
            yield ahead.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
