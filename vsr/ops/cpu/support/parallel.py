"""Shares work among threads. Compiled loops and torch's operations both let go of the GIL.

There is one pool, with a thread for each core. Where whole frames fill it, a loop inside them runs
alone and in one piece, in its own core's cache. Otherwise a thread that falls idle joins in.
"""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import Context, ContextVar
from functools import cache, partial
from typing import TypeVar

import torch

from vsr.read_ahead import mapped_ahead, stop

Item = TypeVar("Item")
Result = TypeVar("Result")

#: How many threads there are to share. None is as many as torch may use.
threads: int | None = None
_pool_is_full = ContextVar("pool_is_full", default=False)


def thread_count() -> int:
    """How many threads may be put to work."""
    return 1 if _pool_is_full.get() else threads or torch.get_num_threads()


def with_helpers(work: Callable[[Item], Result], items: Sequence[Item], count: int) -> list[Result]:
    """`map(work, items)` in this thread, and in up to `count` others as they are free."""
    jobs = deque((index, partial(work, item)) for index, item in enumerate(items))
    results: dict[int, Result] = {}

    # A cancelled helper stays in the queue, so it must not keep `work` and its buffers alive.
    def take(next_job: Callable[[], tuple[int, Callable[[], Result]]]) -> None:
        while True:
            try:
                index, job = next_job()
            except IndexError:
                return
            results[index] = job()

    # From opposite ends, so that a part of the picture tends to stay with one core.
    helpers = [_pool().submit(take, jobs.pop) for _ in range(count)]
    try:
        take(jobs.popleft)
    finally:
        jobs.clear()
        started = stop(helpers)
    for helper in started:
        helper.result()
    return [results.pop(index) for index in range(len(items))]


def overlapped(
    work: Callable[[Item], Result], items: Iterable[Item], at_once: int
) -> Generator[Result, None, None]:
    """`map(work, items)`, with up to `at_once` under way. `work` must not overlap work itself."""
    if min(at_once, thread_count()) <= 1:
        yield from map(work, items)
        return
    is_full = at_once >= thread_count()

    def work_on(item: Item) -> Result:
        _pool_is_full.set(is_full)
        return work(item)

    yield from mapped_ahead(lambda item: Context().run(work_on, item), items, _pool(), at_once - 1)


def _pool() -> ThreadPoolExecutor:
    return _pool_of(os.getpid(), thread_count())


@cache
def _pool_of(process: int, size: int) -> ThreadPoolExecutor:
    """One for each process, because a fork has none of its parent's threads."""
    return ThreadPoolExecutor(size)
