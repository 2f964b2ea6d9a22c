"""The method contract, and one subpackage per family of methods."""

from vsr.methods.contract import Batch, Drafting, Fittable, Method, Network, State
from vsr.methods.frames import Frames

__all__ = ["Batch", "Drafting", "Fittable", "Frames", "Method", "Network", "State"]
