"""No motion at all: the baseline that shows what an estimator is worth."""

from torch import Tensor

from vsr.flow.contract import FlowEstimator


class ZeroFlow(FlowEstimator):
    """Says that nothing moved."""

    def forward(self, first: Tensor, second: Tensor) -> Tensor:
        return first.new_zeros(len(first), 2, *first.shape[-2:])
