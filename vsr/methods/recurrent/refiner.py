"""Joins what a cell found out about a frame from its past and from its future."""

from torch import Tensor, nn

from vsr.checks import whole
from vsr.methods.recurrent import cues, wiring
from vsr.methods.recurrent.cpu import fused
from vsr.methods.recurrent.hold import held
from vsr.methods.trunk import Trunk
from vsr.ops.resize import enlarge


class Refiner(nn.Module):
    """A deep network on one frame `y`, with no memory of its own::

        gates, residual = network(y, past, future)
        estimate = up(y) + unpack(residual + sigmoid(gates) . (past.detail, future.detail))

    Untrained, it takes the mean of the two estimates. With `restores` it joins the reports of a
    `RestoringCell`, and leaves flat areas alone as that does.
    """

    def __init__(
        self,
        *,
        scale: int,
        channels: int,
        blocks: int,
        reported: int,
        restores: bool = False,
        coarse_channels: int = 96,
        coarse_blocks: int = 0,
    ) -> None:
        super().__init__()
        self.scale, self.restores = scale, restores
        shown = wiring.VIEWS + 2 * reported
        self.trunk = Trunk(
            inputs=(0, shown) if restores else (0, 0, shown, 0),
            outputs=(2,),
            scale=scale,
            channels=whole("refiner_channels", channels),
            blocks=whole("refiner_blocks", blocks, least=0),
            parametric=True,
            coarse_channels=coarse_channels,
            coarse_blocks=coarse_blocks,
        )
        self.halo = self.trunk.halo

    def forward(self, frame: Tensor, past: Tensor, future: Tensor) -> Tensor:
        """From two reports of a `Cell`. That on the future is upside down."""
        form = fused if fused.suits(frame, self.trunk.input_type) else wiring
        views = cues.edges_of(frame) if self.restores else wiring.views_of(frame)
        features, base = form.refiner_inputs(views, past, future), enlarge(frame, self.scale)
        result = form.refined(features, self.trunk(features), base)
        return held(base, result, cues.structure_of(views[0])) if self.restores else result
