"""A method at a smaller scale than it has weights for."""

from torch import Tensor

from vsr.methods.contract import Method, State
from vsr.ops.kernels import LANCZOS
from vsr.ops.resize import resize


class Reduced(Method):
    """Runs `larger`, and reduces its frames to `scale` with Lanczos."""

    def __init__(self, larger: Method, *, scale: int) -> None:
        super().__init__(scale=scale, flow=larger.flow)
        self.larger = larger
        self.before, self.after, self.chunk = larger.before, larger.after, larger.chunk
        self.halo = None if larger.halo is None else larger.halo + int(LANCZOS.radius)

    def flow_pairs(self, length: int) -> list[tuple[int, int]]:
        return self.larger.flow_pairs(length)

    def initial_state(self, frames: Tensor) -> State:
        return self.larger.initial_state(frames)

    def estimate_flow(self, first: Tensor, second: Tensor) -> Tensor:
        return self.larger.estimate_flow(first, second)

    def forward(
        self, frames: Tensor, flows: Tensor | None = None, state: State | None = None
    ) -> tuple[Tensor, State]:
        enlarged, new_state = self.larger(frames, flows, state)
        size = (frames.shape[-2] * self.scale, frames.shape[-1] * self.scale)
        return resize(enlarged, size, LANCZOS), new_state
