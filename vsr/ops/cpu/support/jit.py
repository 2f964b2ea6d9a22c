"""The one decorator that compiles a loop and keeps its machine code on disk. It needs no torch."""

import ast
import hashlib
import logging
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from filelock import FileLock
from numba import config, njit
from numba.core.caching import FunctionCache

from vsr.errors import KernelError

_LOCK_SECONDS = 30
_NO_FOLDER = "no folder can hold the compiled loops (set NUMBA_CACHE_DIR to one that can)"

log = logging.getLogger(__name__)


def jit(*, has_torch_form: bool = True, **options: Any) -> Callable[[Callable[..., Any]], Any]:
    """`numba.njit(**options)`, cached, and raising `KernelError` from a call that cannot compile.

    Where nothing can be cached, compiling would delay every run. A loop that has a torch form then
    raises too, and any other is compiled regardless.
    """

    def decorate(function: Callable[..., Any]) -> Any:
        if config.DISABLE_JIT:
            return _refusing("NUMBA_DISABLE_JIT is set") if has_torch_form else function
        loop = njit(nogil=True, **options)(function)
        compile_for = loop._compile_for_args

        def compile_or_raise(*arguments: Any) -> Any:
            try:
                return compile_for(*arguments)
            except Exception as error:
                problem = f"numba cannot compile {function.__module__}.{function.__name__}"
                raise KernelError.caused_by(error, problem) from error

        loop._compile_for_args = compile_or_raise
        try:
            loop._cache = _Cache(function)
        except (RuntimeError, OSError):
            if has_torch_form:
                loop._compile_for_args = _refusing(_NO_FOLDER)
            else:
                log.warning("%s; compiling them for this run only", _NO_FOLDER)
        return loop

    return decorate


def _refusing(reason: str) -> Callable[..., None]:
    def refuse(*arguments: Any) -> None:
        raise KernelError(reason)

    return refuse


class _Cache(FunctionCache):  # type: ignore[misc]
    """Numba's own notices edits to the loop's file only, and lets a damaged file end the run."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file._source_stamp = _fingerprint(function.__module__)

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            stored = super().load_overload(signature, context)
        except Exception:  # unpickling can raise anything
            with suppress(OSError):
                self.flush()
            stored = None
        if stored is None:
            _say_compiling()
        return stored

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            # Two processes would give different signatures the same file.
            with FileLock(Path(self.cache_path, "saving.lock"), timeout=_LOCK_SECONDS):
                super().save_overload(signature, compiled)
        except Exception as error:
            log.debug("%s was not stored: %s", self._name, error)


@cache
def _say_compiling() -> None:
    log.info("Compiling for this processor, once; later runs start sooner.")


@cache
def _fingerprint(module: str) -> bytes:
    """A hash of `module` and of all that it imports from its own package, however indirectly."""
    reached, waiting = set(), {module}
    while waiting:
        reached.add(name := waiting.pop())
        waiting |= _imports(name) - reached
    return hashlib.sha256(b"".join(map(_contents, sorted(reached)))).digest()


@cache
def _contents(module: str) -> bytes:
    """The source, and any data file of the same stem, as `tables.json` is for `tables.py`."""
    source = _source(module)
    return b"".join(path.read_bytes() for path in sorted(source.parent.glob(f"{source.stem}.*")))


@cache
def _imports(module: str) -> frozenset[str]:
    """The modules of the same top-level package that `module` imports outside its functions."""
    names = set()
    for statement in ast.parse(_source(module).read_bytes()).body:
        if isinstance(statement, ast.Import):
            names |= {alias.name for alias in statement.names}
        elif isinstance(statement, ast.ImportFrom) and (parent := statement.module):
            names |= {parent, *(f"{parent}.{alias.name}" for alias in statement.names)}
    package = module.partition(".")[0]
    own = (name for name in names if name.partition(".")[0] == package)
    return frozenset(name for name in own if getattr(sys.modules.get(name), "__file__", None))


def _source(module: str) -> Path:
    return Path(str(sys.modules[module].__file__))
