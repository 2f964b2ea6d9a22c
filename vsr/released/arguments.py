"""Keeps a keyword argument of a release working after it has been renamed."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])


def renamed(**new_names: str) -> Callable[[Function], Function]:
    """A decorator: with `old="new"`, the function takes `old=` in the place of `new=`."""

    def decorate(function: Function) -> Function:
        @wraps(function)
        def call(*values: Any, **named: Any) -> Any:
            return function(*values, **{new_names.get(k, k): v for k, v in named.items()})

        return cast(Function, call)

    return decorate
