"""One step of the recurrent model for damaged footage."""

import torch
from torch import Tensor, nn

from vsr.checks import all_whole
from vsr.methods.contract import State
from vsr.methods.recurrent import cues, wiring
from vsr.methods.recurrent.cpu import fused
from vsr.methods.recurrent.prediction import INNOVATION_GAIN, Predictor
from vsr.methods.recurrent.wiring import Memory
from vsr.methods.trunk import Trunk
from vsr.ops.measures.damage import Damage
from vsr.ops.resize import enlarge
from vsr.ops.warp import warp

_LEAK = 0.05
_MOST_INNOVATION = 2.0  # 32 levels; anything larger is a flash or new content, and not noise


class RestoringCell(nn.Module):
    """A `Cell` that is told the damage, averages noise over time, and leaves flat areas alone::

        gate, trust, residual, hidden = network(edges(y), damage, innovation, hidden, detail)
        cleaned  = y - structure(y) * sigmoid(trust) * innovation
        estimate = up(cleaned) + structure(y) * unpack(residual + sigmoid(gate) * detail)

    `trust` is the first hidden channel, so the cell remembers how much it has averaged.
    """

    def __init__(
        self,
        *,
        scale: int,
        channels: int,
        blocks: int,
        hidden: int,
        registrations: int,
        coarse_channels: int,
        coarse_blocks: int,
        reports: bool = False,
    ) -> None:
        super().__init__()
        all_whole(1, channels=channels, hidden=hidden)
        all_whole(0, blocks=blocks)
        self.scale, self.hidden, self.reports = scale, hidden, reports
        self.predict = Predictor(scale, registrations, _LEAK)
        #: The channels of a report that come before its packed picture.
        self.reported = cues.DAMAGE_PLANES + 1 + hidden
        self.trunk = Trunk(
            inputs=(wiring.VIEWS + self.reported,),
            outputs=(1 + hidden,),
            scale=scale,
            channels=channels,
            blocks=blocks,
            parametric=True,
            coarse_channels=coarse_channels,
            coarse_blocks=coarse_blocks,
        )
        with torch.no_grad():
            self.trunk.tail.bias[1] = -1  # it starts by trusting the new frame
        self.halo = self.trunk.halo + self.predict.halo

    def start(self, frame: Tensor) -> State:
        """The `Memory` before a scene's first frame."""
        hidden = frame.new_zeros(len(frame), *frame.shape[-2:], self.hidden).permute(0, 3, 1, 2)
        return enlarge(frame, self.scale), hidden

    def forward(
        self, frame: Tensor, flow: Tensor, state: State, activity: Tensor | None, damage: Damage
    ) -> tuple[State, Tensor | None]:
        """As `Cell.forward`."""
        old, scale, dtype = Memory(*state), self.scale, self.trunk.input_type
        form = fused if fused.suits(frame, dtype) else wiring
        prediction = self.predict(frame, flow, old.estimate, leaks=activity is not None)
        innovation = prediction.innovation.clamp(-_MOST_INNOVATION, _MOST_INNOVATION)
        edges = cues.edges_of(frame)
        told = [*cues.damage_planes(damage, *frame.shape[-2:]), innovation]
        moved = Memory(prediction.picture, warp(old.hidden, prediction.flow))
        features = form.cell_inputs([*edges, *told], prediction, moved, dtype)
        structure, kept = cues.structure_of(edges[0]), prediction.kept
        del prediction, moved  # large frames need the room
        outputs = self.trunk(features)
        trust = (2 * outputs[:, 1:2].to(frame.dtype)).contiguous().sigmoid() * kept * structure
        base = enlarge(torch.addcmul(frame, trust, innovation, value=-1 / INNOVATION_GAIN), scale)
        new, _ = form.updated(features, outputs, base, old, activity, structure)
        if not self.reports:
            return (new.estimate, new.hidden), None
        detail = wiring.pack(new.estimate - enlarge(frame, scale), scale) * wiring.DETAIL_GAIN
        return (new.estimate, new.hidden), wiring.stack_channels([*told, new.hidden, detail])
