"""Half precision can overflow. This catches it before it reaches a frame or the state."""

import logging

import torch
from torch import Tensor

from vsr.inference.precision import InferenceNetwork
from vsr.methods import Network

log = logging.getLogger(__name__)


class GuardedNetwork(Network):
    """Repeats in fp32 any call whose result is not finite.

    Later calls try half precision again, so a frame never depends on where a job was resumed.
    """

    def __init__(self, network: InferenceNetwork) -> None:
        super().__init__()
        self.halo, self.alignment = network.halo, network.alignment
        self.network, self.input_type = network, network.input_type
        self._reported = False

    def forward(self, features: Tensor) -> Tensor:
        outputs = self.network(features)
        if self.network.dtype == torch.float32 or is_finite(outputs):
            return outputs
        if not self._reported:
            self._reported = True
            log.warning("half precision overflowed; such frames are computed again in fp32")
        return self.network.exact(features.float()).to(features.dtype)


def is_finite(values: Tensor) -> bool:
    """One pass and no copy: any NaN or infinity carries through to the sum."""
    return values.is_meta or bool(values.sum().isfinite())
