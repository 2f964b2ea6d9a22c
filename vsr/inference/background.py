"""Runs one stage of a pipeline in a thread of its own."""

from collections import deque
from collections.abc import Generator, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")


def in_background(items: Iterable[Item], depth: int = 2) -> Generator[Item, None, None]:
    """Yield `items`, which another thread produces at most `depth` ahead.

    The producer's errors are raised here, in their place in the sequence. Closing this generator
    stops the thread and closes `items`.
    """
    source = (item for item in items)

    def produce() -> tuple[Item, ...]:
        return next(((item,) for item in source), ())

    pool = ThreadPoolExecutor(1)
    try:
        ahead = deque(pool.submit(produce) for _ in range(depth))
        while produced := ahead.popleft().result():
            ahead.append(pool.submit(produce))
            yield produced[0]
    finally:
        pool.shutdown(cancel_futures=True)
        if isinstance(items, Generator):
            items.close()
