"""A method on input that was sampled at another phase than it was trained for."""

import math

from torch import Tensor

from vsr.methods.contract import Method, State
from vsr.methods.wrappers.refit import REACH, refit
from vsr.methods.wrappers.wrapper import Wrapper


class Shifted(Wrapper):
    """Runs `inner`, and moves its frames down and right by `shift` output pixels."""

    def __init__(self, inner: Method, *, shift: float) -> None:
        reach = math.ceil((REACH + abs(shift)) / inner.scale)
        super().__init__(inner, scale=inner.scale, reach=reach)
        self.shift = shift

    def forward(
        self,
        frames: Tensor,
        flows: Tensor | None = None,
        state: State | None = None,
        damage: Tensor | None = None,
    ) -> tuple[Tensor, State]:
        enlarged, new_state = self.inner.run(frames, flows, state, damage)
        return refit(enlarged, shift=(-self.shift, -self.shift)), new_state
