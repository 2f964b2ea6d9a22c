"""Back-projection as a step after any method."""

from torch import Tensor

from vsr.methods.contract import Method
from vsr.methods.wrappers.wrapper import PostProcessed
from vsr.ops.degradation import Degradation
from vsr.solvers.back_projection import back_project, back_projection_halo


class BackProjected(PostProcessed):
    """Runs `inner`, then takes `steps` steps towards frames that explain the input exactly.

    `degradation` is how the input was made; by default bicubic reduction. The state is `inner`'s
    own, so a recurrent method is not fed frames of a kind that it was not trained on.
    """

    def __init__(
        self, inner: Method, *, steps: int, degradation: Degradation | None = None
    ) -> None:
        degradation = degradation or Degradation.resizing(inner.scale)
        super().__init__(inner, scale=inner.scale, reach=back_projection_halo(degradation, steps))
        self.steps, self.degradation = steps, degradation

    def process(self, enlarged: Tensor, frames: Tensor) -> Tensor:
        observed = frames[:, self.before : frames.shape[1] - self.after]
        return back_project(enlarged, observed, self.degradation, self.steps)
