"""Keeps a renamed keyword argument working under the name that a release gave it."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])


def renamed_keywords(**new_names: str) -> Callable[[Function], Function]:
    """Accept `OLD="new"` for keyword-only arguments. Given both, the old one counts."""

    def decorate(function: Function) -> Function:
        @wraps(function)
        def call(*arguments: Any, **keywords: Any) -> Any:
            for old in new_names.keys() & keywords.keys():
                keywords[new_names[old]] = keywords.pop(old)
            return function(*arguments, **keywords)

        # Configs are checked against the signature, where either name may now be left out.
        signature = inspect.signature(function)
        parameters = dict(signature.parameters)
        for old, new in new_names.items():
            if parameters[new].default is signature.empty:
                parameters[new] = parameters[new].replace(default=None)
            parameters[old] = parameters[new].replace(name=old)
        vars(call)["__signature__"] = signature.replace(parameters=list(parameters.values()))
        return cast(Function, call)

    return decorate
