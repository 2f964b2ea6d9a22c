"""Makes batches in other threads, ahead of their use."""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from typing import TypeVar

Item = TypeVar("Item")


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
