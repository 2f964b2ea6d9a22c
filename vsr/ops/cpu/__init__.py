"""Compiled loops: an optional back end for a CPU, reached through `vsr.ops.backend`.

Its modules import numba. The `__init__` files do not, and hold what the torch side needs to know.
"""

from typing import Self

from vsr.errors import VsrError

#: The floats in a vector. A loop's rows must be at least this long.
LANES = 8


class KernelError(VsrError):
    """A loop cannot be compiled or stored."""

    @classmethod
    def caused_by(cls, error: Exception, problem: str) -> Self:
        """One line, although the compiler's messages fill pages."""
        cause = str(error).strip().partition("\n")[0]
        return cls(f"{problem} ({type(error).__name__}: {cause})")
