"""A method at a smaller scale than it has weights for."""

from torch import Tensor

from vsr.methods.contract import Method, State
from vsr.methods.wrappers.refit import REACH, refit
from vsr.methods.wrappers.wrapper import Wrapper


class Reduced(Wrapper):
    """Runs `larger`, and reduces its frames to `scale` with Lanczos."""

    def __init__(self, larger: Method, *, scale: int) -> None:
        super().__init__(larger, scale=scale, reach=int(REACH))

    def forward(
        self,
        frames: Tensor,
        flows: Tensor | None = None,
        state: State | None = None,
        damage: Tensor | None = None,
    ) -> tuple[Tensor, State]:
        enlarged, new_state = self.inner.run(frames, flows, state, damage)
        size = (frames.shape[-2] * self.scale, frames.shape[-1] * self.scale)
        return refit(enlarged, size), new_state
