"""Lets a run of jobs load each model once."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

Model = TypeVar("Model")

_kept: ContextVar[dict[Hashable, Any]] = ContextVar("kept")


@contextmanager
def reusing_models() -> Iterator[None]:
    """Within this block `once` keeps what it makes. Jobs run on copies, so they can share it."""
    token = _kept.set({})
    try:
        yield
    finally:
        _kept.reset(token)


def once(key: Hashable, make: Callable[[], Model]) -> Model:
    """`make()`, or within `reusing_models` what it gave before for `key`."""
    kept = _kept.get({})
    if key not in kept:
        kept[key] = make()
    return kept[key]
