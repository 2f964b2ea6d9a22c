"""Works ahead of a consumer in other threads, by a bounded amount."""

from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait
from contextlib import closing
from itertools import repeat
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


def mapped_ahead(
    work: Callable[[Item], Result], items: Iterable[Item], pool: Executor, ahead: int
) -> Generator[Result, None, None]:
    """`map(work, items)`, with up to `ahead` more under way while a result is in use.

    Errors are raised here, in their place in the sequence. Closing it waits for running work.
    """
    pending: deque[Future[Result]] = deque()
    try:
        for item in items:
            pending.append(pool.submit(work, item))
            if len(pending) > ahead:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        stop(pending)


def in_background(items: Iterable[Item], ahead: int = 2) -> Generator[Item, None, None]:
    """`items`, which another thread produces. Closing this generator closes them too."""
    source = (item for item in items)

    def produce(_: None) -> tuple[Item, ...]:
        return next(((item,) for item in source), ())

    try:
        with (
            ThreadPoolExecutor(1) as pool,
            closing(mapped_ahead(produce, repeat(None), pool, ahead)) as results,
        ):
            while produced := next(results):
                yield produced[0]
    finally:
        if isinstance(items, Generator):
            items.close()


def stop(futures: Iterable[Future[Any]]) -> list[Future[Any]]:
    """Cancel those that have not started, and wait for the others, which are returned."""
    started = [future for future in futures if not future.cancel()]
    wait(started)
    return started
