"""Joins what a cell found out about a frame from its past and from its future."""

from torch import Tensor, nn

from vsr.checks import whole
from vsr.methods.recurrent import conditioning, wiring
from vsr.methods.recurrent.hold import held
from vsr.methods.recurrent.layout import RefinerLayout
from vsr.methods.trunk import Trunk
from vsr.ops.resize import enlarge


class Refiner(nn.Module):
    """A deep network on one frame `y`, with no memory of its own::

        gates, residual = network(y, past, future)
        estimate = up(y) + unpack(residual + sigmoid(gates) . (past.detail, future.detail))

    Untrained, it takes the mean of the two estimates. With `restores` it follows a `RestoringCell`,
    and leaves flat areas alone as that does. `unpacked_channels` is how many of the cell's
    `Propagated` channels are not packed pictures.
    """

    def __init__(
        self,
        *,
        scale: int,
        channels: int,
        blocks: int,
        unpacked_channels: int,
        restores: bool = False,
        coarse_channels: int = 96,
        coarse_blocks: int = 0,
    ) -> None:
        super().__init__()
        self.scale, self.restores = scale, restores
        inputs, outputs = RefinerLayout.trunk_groups(unpacked_channels, has_fine=not restores)
        self.trunk = Trunk(
            inputs=inputs,
            outputs=outputs,
            scale=scale,
            channels=whole("refiner_channels", channels),
            blocks=whole("refiner_blocks", blocks, least=0),
            parametric=True,
            coarse_channels=coarse_channels,
            coarse_blocks=coarse_blocks,
        )
        self.halo = self.trunk.halo

    def forward(self, frame: Tensor, past: Tensor, future: Tensor) -> Tensor:
        """The enlarged frame, from both runs' `Propagated` features. `future` is upside down."""
        planes = conditioning.edges_of(frame) if self.restores else wiring.frame_features(frame)
        features = wiring.refiner_inputs(planes, past, future)
        base = enlarge(frame, self.scale)
        result = wiring.refined(features, self.trunk(features), base)
        if not self.restores:
            return result
        fine_edges, _ = planes
        return held(base, result, conditioning.structure_of(fine_edges))
