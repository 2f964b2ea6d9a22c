"""Joins what a cell found out about a frame from its past and from its future."""

from torch import Tensor, nn

from vsr.checks import whole
from vsr.methods.recurrent import fused, wiring
from vsr.methods.recurrent.trunk import Trunk
from vsr.ops.resize import enlarge


class Refiner(nn.Module):
    """A deep network on one frame `y`, with no memory of its own::

        gates, residual = network(y, past, future)
        estimate = up(y) + unpack(residual + sigmoid(gates) . (past.detail, future.detail))

    Untrained, it takes the mean of the two estimates.
    """

    def __init__(self, *, scale: int, channels: int, blocks: int, reported: int) -> None:
        super().__init__()
        self.scale = scale
        self.trunk = Trunk(
            inputs=(0, 0, wiring.VIEWS + 2 * reported, 0),
            outputs=(2,),
            scale=scale,
            channels=whole("refiner_channels", channels),
            blocks=whole("refiner_blocks", blocks, least=0),
            parametric=True,
        )
        self.halo = self.trunk.halo

    def forward(self, frame: Tensor, past: Tensor, future: Tensor) -> Tensor:
        """From two reports of a `Cell`. That on the future is upside down."""
        form = fused if fused.suits(frame, self.trunk.input_type) else wiring
        features = form.refiner_inputs(wiring.views_of(frame), past, future)
        return form.refined(features, self.trunk(features), enlarge(frame, self.scale))
