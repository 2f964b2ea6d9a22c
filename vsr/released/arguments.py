"""Keeps a keyword argument of a release working after it has been renamed."""

from collections.abc import Callable
from functools import wraps
from inspect import BoundArguments, Signature
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])


def renamed(**new_names: str) -> Callable[[Function], Function]:
    """A decorator: with `old="new"`, the function takes `old=` in the place of `new=`.

    Given both, as by a config that keeps the old key beside the new one, it takes the old.
    """

    def translated(named: dict[str, Any]) -> dict[str, Any]:
        current = {name: value for name, value in named.items() if name not in new_names}
        return current | {new: named[old] for old, new in new_names.items() if old in named}

    class Translating(Signature):
        """Configs are checked against the signature before the call."""

        def bind(self, /, *values: Any, **named: Any) -> BoundArguments:
            return super().bind(*values, **translated(named))

    def decorate(function: Function) -> Function:
        @wraps(function)
        def call(*values: Any, **named: Any) -> Any:
            return function(*values, **translated(named))

        vars(call)["__signature__"] = Translating.from_callable(function)
        return cast(Function, call)

    return decorate
