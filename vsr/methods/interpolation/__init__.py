"""Plain interpolation: the baseline of every comparison."""

from vsr.methods.interpolation.method import Interpolation

__all__ = ["Interpolation"]
