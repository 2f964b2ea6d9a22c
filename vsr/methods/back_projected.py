"""Back-projection as a step after any method."""

from torch import Tensor

from vsr.methods.contract import Method, State
from vsr.ops.degradation import Degradation
from vsr.solvers.back_projection import back_project, back_projection_halo


class BackProjected(Method):
    """Runs `inner`, then takes `steps` steps towards frames that explain the input exactly.

    `degradation` is how the input was made; by default bicubic reduction. The state is `inner`'s
    own, so a recurrent method is not fed frames of a kind that it was not trained on.
    """

    def __init__(
        self, inner: Method, *, steps: int, degradation: Degradation | None = None
    ) -> None:
        super().__init__(scale=inner.scale, flow=inner.flow)
        self.inner, self.steps = inner, steps
        self.degradation = degradation or Degradation.resizing(inner.scale)
        self.before, self.after, self.chunk = inner.before, inner.after, inner.chunk
        reach = back_projection_halo(self.degradation, steps)
        self.halo = None if inner.halo is None else inner.halo + reach

    def flow_pairs(self, length: int) -> list[tuple[int, int]]:
        return self.inner.flow_pairs(length)

    def initial_state(self, frames: Tensor) -> State:
        return self.inner.initial_state(frames)

    def estimate_flow(self, first: Tensor, second: Tensor) -> Tensor:
        return self.inner.estimate_flow(first, second)

    def forward(
        self, frames: Tensor, flows: Tensor | None = None, state: State | None = None
    ) -> tuple[Tensor, State]:
        enlarged, new_state = self.inner(frames, flows, state)
        observed = frames[:, self.before : frames.shape[1] - self.after]
        return back_project(enlarged, observed, self.degradation, self.steps), new_state
