"""The method contract, and one subpackage per family of methods."""

from vsr.methods.contract import Batch, Drafting, Fittable, Method, Network, State

__all__ = ["Batch", "Drafting", "Fittable", "Method", "Network", "State"]
