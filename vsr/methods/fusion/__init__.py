"""Several compressed copies of a video into one better one (Purica et al., 2019)."""

from vsr.methods.fusion.coding import Coding
from vsr.methods.fusion.copies import Copy, blend
from vsr.methods.fusion.lfbf import Lfbf
from vsr.methods.fusion.reduction import Reduction
from vsr.methods.fusion.unrolled import UnrolledLfbf

__all__ = ["Coding", "Copy", "Lfbf", "Reduction", "UnrolledLfbf", "blend"]
