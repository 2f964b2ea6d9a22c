"""The warps and the unrolled solvers, as layers for your own models. See `docs/layers.md`."""

from vsr.layers.unrolled import UnrolledAdmm, UnrolledLfbf, UnrolledLista
from vsr.layers.warps import Jubw, Spmc, Warp
from vsr.ops.degradation import Degradation
from vsr.solvers.fista import Lista

__all__ = [
    "Degradation",
    "Jubw",
    "Lista",
    "Spmc",
    "UnrolledAdmm",
    "UnrolledLfbf",
    "UnrolledLista",
    "Warp",
]
