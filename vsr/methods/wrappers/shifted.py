"""A method on input that was sampled at another phase than it was trained for."""

import math

from torch import Tensor

from vsr.methods.contract import Method
from vsr.methods.wrappers.refit import REACH, refit
from vsr.methods.wrappers.wrapper import PostProcessed


class Shifted(PostProcessed):
    """Runs `inner`, and moves its frames down and right by `shift` output pixels."""

    def __init__(self, inner: Method, *, shift: float) -> None:
        reach = math.ceil((REACH + abs(shift)) / inner.scale)
        super().__init__(inner, scale=inner.scale, reach=reach)
        self.shift = shift

    def process(self, enlarged: Tensor, frames: Tensor) -> Tensor:
        return refit(enlarged, shift=(-self.shift, -self.shift))
