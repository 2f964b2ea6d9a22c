"""`bicubic` and `lanczos`."""

import math

from torch import Tensor

from vsr.methods.contract import Method, State
from vsr.ops.degradation import Degradation
from vsr.ops.resampling.kernels import named_kernel


class Interpolation(Method):
    """Enlarges each frame with a fixed kernel, aligned with the samples of `degradation`."""

    def __init__(
        self, *, scale: int, kernel: str = "bicubic", degradation: Degradation | None = None
    ) -> None:
        super().__init__(scale=scale)
        self.kernel = named_kernel(kernel)
        self.degradation = degradation or Degradation.resizing(scale)
        self.halo = math.ceil(self.kernel.radius + abs(self.degradation.shift) / scale)

    def forward(
        self, frames: Tensor, flows: Tensor | None = None, state: State | None = None
    ) -> tuple[Tensor, State]:
        return self.degradation.interpolate(frames, self.kernel), ()
