"""Plain interpolation: the baseline of every comparison, and the way to scales without weights."""

from vsr.methods.interpolation.method import Interpolation
from vsr.methods.interpolation.reduced import Reduced

__all__ = ["Interpolation", "Reduced"]
