"""Plain interpolation: the baseline of every comparison, and the way to scales without weights."""

from vsr.methods.interpolation.method import Interpolation
from vsr.methods.interpolation.reduced import Reduced
from vsr.methods.interpolation.shifted import Shifted

__all__ = ["Interpolation", "Reduced", "Shifted"]
