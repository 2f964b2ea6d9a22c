"""A method at a smaller scale than it has weights for."""

from torch import Tensor

from vsr.methods.contract import Method
from vsr.methods.wrappers.refit import REACH, refit
from vsr.methods.wrappers.wrapper import PostProcessed


class Reduced(PostProcessed):
    """Runs `larger`, and reduces its frames to `scale` with Lanczos."""

    def __init__(self, larger: Method, *, scale: int) -> None:
        super().__init__(larger, scale=scale, reach=int(REACH))

    def process(self, enlarged: Tensor, frames: Tensor) -> Tensor:
        size = (frames.shape[-2] * self.scale, frames.shape[-1] * self.scale)
        return refit(enlarged, size)
