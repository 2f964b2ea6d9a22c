"""One step of the recurrent model for damaged footage."""

from typing import Any

import torch
from torch import Tensor, nn

from vsr.checks import all_whole, positive
from vsr.methods.recurrent import conditioning, wiring
from vsr.methods.recurrent.layout import DETAIL_GAIN, FRAME_FEATURES, CellLayout, Propagated, starts
from vsr.methods.recurrent.prediction import INNOVATION_GAIN, Predictor, share_kept_in_steps
from vsr.methods.recurrent.state import Memory
from vsr.methods.trunk import Trunk
from vsr.ops.measures.damage import Damage
from vsr.ops.resize import enlarge
from vsr.ops.warp import warp

_LEAK = 0.05
_MOST_INNOVATION = 2.0  # 32 levels; anything larger is a flash or new content, and not noise


class RestoringCell(nn.Module):
    """A `Cell` that is given the damage, averages noise over time, and leaves flat areas alone::

        gate, trust, residual, hidden = network(edges(y), damage, innovation, hidden, detail)
        cleaned  = y - structure(y) * sigmoid(trust) * innovation
        estimate = up(cleaned) + structure(y) * unpack(residual + sigmoid(gate) * detail)

    `trust` is the first hidden channel, so the cell remembers how much it has averaged. With
    `feeds_refiner` it also returns the `Propagated` features of each frame.

    The frames cannot contradict detail beyond their own band, so a network can feed on its own
    guesses. With `most_detail`, the memory fades wherever its detail is over that many times the
    frame's edges. The loop's state is then bounded by its input, whatever the weights. It also
    fades in a pan by whole or half pixels, where such guesses would last longest.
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
        feeds_refiner: bool = False,
        most_detail: float | None = None,
    ) -> None:
        super().__init__()
        all_whole(1, channels=channels, hidden=hidden)
        all_whole(0, blocks=blocks)
        self.scale, self.hidden, self.feeds_refiner = scale, hidden, feeds_refiner
        self.most_detail = None if most_detail is None else positive("most_detail", most_detail)
        self.predict = Predictor(scale, registrations, _LEAK)
        planes = FRAME_FEATURES + conditioning.DAMAGE_PLANES + 1  # the last is the innovation
        self.layout = CellLayout.of(planes=planes, hidden=hidden, scale=scale, has_fine=False)
        self._trust_channel = starts(self.layout.outputs).hidden
        inputs, outputs = self.layout.trunk_groups()
        self.trunk = Trunk(
            inputs=inputs,
            outputs=outputs,
            scale=scale,
            channels=channels,
            blocks=blocks,
            parametric=True,
            coarse_channels=coarse_channels,
            coarse_blocks=coarse_blocks,
        )
        with torch.no_grad():
            self.trunk.tail.bias[self._trust_channel] = -1  # it starts by trusting the new frame
        #: How far `gather` looks once the motion is compensated.
        self.gather_halo = self.predict.halo + conditioning.EDGE_HALO * bool(most_detail)
        self.halo = self.trunk.halo + self.gather_halo

    def start(self, frame: Tensor) -> Memory:
        """The memory before a scene's first frame, `[B, 1, H, W]`."""
        return Memory(enlarge(frame, self.scale), wiring.zero_channels(frame, self.hidden))

    def forward(
        self, frame: Tensor, flow: Tensor, old: Memory, activity: Tensor | None, damage: Damage
    ) -> tuple[Memory, Tensor | None]:
        """The next memory, and the `Propagated` features if it feeds a refiner.

        `flow` leads from `frame` to the frame of `old`, and `damage` is that of `frame`. A long run
        needs `activity`: the memory then leaks, and is held as it was where that is 0.
        """
        inputs = self.gather(frame, flow, old, activity is not None, damage)
        return self.update(frame, old, activity, *inputs)

    def gather(
        self, frame: Tensor, flow: Tensor, old: Memory, leaks: bool, damage: Damage
    ) -> tuple[Tensor, Tensor, Tensor]:
        """The half that follows the motion: the network's input, the structure, and the noise.

        The noise is the most that averaging with the memory may take out of the frame.
        """
        prediction = self.predict(frame, flow, old.estimate, leaks=leaks)
        moved = Memory(prediction.picture, warp(old.hidden, prediction.flow))
        innovation = prediction.innovation.clamp(-_MOST_INNOVATION, _MOST_INNOVATION)
        fine_edges, coarse_edges = conditioning.edges_of(frame)
        contrast, noise = conditioning.contrast_of(fine_edges), innovation * prediction.kept
        if leaks and self.most_detail:
            detail = prediction.picture - prediction.smooth
            believed = conditioning.share_believed(detail, contrast, self.scale, self.most_detail)
            believed = believed * share_kept_in_steps(prediction.flow)
            prediction = prediction._replace(kept=prediction.kept * believed)
        damaged = conditioning.damage_planes(damage, *frame.shape[-2:])
        planes = [fine_edges, coarse_edges, *damaged, innovation]
        features = wiring.cell_inputs(planes, prediction, moved, self.trunk.input_type)
        structure = conditioning.structure_from(contrast)
        return features, structure, noise * structure

    def update(
        self,
        frame: Tensor,
        old: Memory,
        activity: Tensor | None,
        features: Tensor,
        structure: Tensor,
        noise: Tensor,
    ) -> tuple[Memory, Tensor | None]:
        """The other half: the network, and what follows from its answer."""
        scale = self.scale
        outputs = self.trunk(features)
        logit = 2 * outputs.narrow(1, self._trust_channel, 1).to(frame.dtype)
        trust = logit.contiguous().sigmoid()
        base = enlarge(torch.addcmul(frame, trust, noise, value=-1 / INNOVATION_GAIN), scale)
        new, _ = wiring.updated(features, outputs, base, old, activity, structure)
        if not self.feeds_refiner:
            return new, None
        conditions = features.narrow(1, FRAME_FEATURES, self.layout.propagated.conditions)
        detail = wiring.pack(new.estimate - enlarge(frame, scale), scale) * DETAIL_GAIN
        propagated = Propagated[Any](
            conditions=conditions,
            hidden=new.hidden.to(features.dtype),
            fine=None,
            detail=detail.to(features.dtype),
        )
        return new, wiring.stack_channels(propagated)
