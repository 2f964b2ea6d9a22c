"""Compiled loops: an optional back end for a CPU, reached through `vsr.ops.backend`.

Its modules import numba. The `__init__` files do not, and hold what the torch side needs to know.
"""

#: The floats in a vector. A loop's rows must be at least this long.
LANES = 8
