"""Motion estimators, behind one interface."""

from vsr.flow.contract import FlowEstimator
from vsr.flow.dis import DisFlow
from vsr.flow.zero import ZeroFlow

__all__ = ["DisFlow", "FlowEstimator", "ZeroFlow"]
