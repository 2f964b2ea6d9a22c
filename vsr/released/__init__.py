"""Keeps every import path of a release working after its module or name has moved.

Beside this file, each package has a table with one section for each released module that changed.
`NAME = "module:name"` says where one name lives today, and `"*" = "module"` where the others do.
"""

import sys
import tomllib
from collections.abc import Sequence
from functools import cache
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from pkgutil import resolve_name
from types import ModuleType
from typing import Any

_THE_REST = "*"


def install() -> None:
    """Let Python's import system find the released paths."""
    if _Finder not in sys.meta_path:
        sys.meta_path.insert(0, _Finder)  # type: ignore[arg-type]


@cache
def _table(package: str) -> dict[str, dict[str, str]]:
    path = Path(__file__).with_name(f"{package}.toml")
    return tomllib.loads(path.read_text("utf-8")) if path.is_file() else {}


class _Finder:
    @staticmethod
    def find_spec(name: str, path: Sequence[str] | None, target: Any = None) -> ModuleSpec | None:
        if not name.startswith("vsr.") or not (moved := _table(name.split(".")[1]).get(name)):
            return None
        spec = PathFinder.find_spec(name, path) or ModuleSpec(name, None)
        spec.loader = _Forwarding(spec.loader, moved)  # type: ignore[assignment]
        return spec


class _Forwarding:
    """Loads the module, if it still exists, and has it look up the names that it lacks."""

    def __init__(self, loader: Any, moved: dict[str, str]) -> None:
        self.loader, self.moved = loader, moved

    def __getattr__(self, name: str) -> Any:
        return getattr(self.loader, name)  # tracebacks and `inspect` ask it for the source

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        moved = self.moved

        def look_up(name: str) -> Any:
            if name in moved:
                return resolve_name(moved[name])
            if _THE_REST in moved and not name.startswith("__"):
                return getattr(import_module(moved[_THE_REST]), name)
            raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")

        module.__getattr__ = look_up  # type: ignore[method-assign]
        if self.loader is not None:
            self.loader.exec_module(module)
