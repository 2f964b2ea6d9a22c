"""One step of the recurrent model."""

from torch import Tensor, nn

from vsr.checks import all_whole, flag
from vsr.methods.recurrent import sampling_phases, wiring
from vsr.methods.recurrent.hold import held
from vsr.methods.recurrent.layout import FRAME_FEATURES, CellLayout
from vsr.methods.recurrent.prediction import Predictor
from vsr.methods.recurrent.state import Memory
from vsr.methods.trunk import Trunk
from vsr.ops.resize import enlarge
from vsr.ops.warp import warp, warp_blocks

_LEAK = 0.1
_LEAK_WITH_PHASES = 0.05  # at 0.01, a very slow pan can drift by 3 dB


class Cell(nn.Module):
    """Corrects the previous estimate with a new frame `y`.

    With `up` and `down` for bicubic resizing, and `pack` for pixel-unshuffle::

        flow       = register(y, estimate, flow)
        predicted  = warp(estimate, flow)
        innovation = y - down(predicted)
        detail     = pack(predicted - up(down(predicted)))
        residual, gate, hidden = network(y, innovation, warp(hidden, flow), detail)
        estimate   = up(y) + unpack(residual + sigmoid(gate) * detail)

    With `phases` it also tracks what lies between the input's pixels, in `sampling_phases` and in a
    hidden channel at high resolution, and it gives a `Refiner` features of each frame.
    """

    def __init__(
        self,
        *,
        scale: int,
        channels: int,
        blocks: int,
        hidden: int,
        registrations: int,
        phases: bool = False,
        coarse_channels: int = 64,
        coarse_blocks: int = 0,
    ) -> None:
        super().__init__()
        all_whole(1, channels=channels, hidden=hidden)
        all_whole(0, blocks=blocks)
        self.scale, self.hidden, self.phases = scale, hidden, flag("phases", phases)
        self.predict = Predictor(scale, registrations, _LEAK_WITH_PHASES if phases else _LEAK)
        # Besides the frame, the network sees the innovation and any phases.
        planes = FRAME_FEATURES + 1 + sampling_phases.CHANNELS if phases else 2
        self.layout = CellLayout.of(planes=planes, hidden=hidden, scale=scale, has_fine=phases)
        inputs, outputs = self.layout.trunk_groups()
        self.trunk = Trunk(
            inputs=inputs,
            outputs=outputs,
            scale=scale,
            channels=channels,
            blocks=blocks,
            parametric=phases,
            coarse_channels=coarse_channels,
            coarse_blocks=coarse_blocks,
        )
        self.gather_halo = self.predict.halo
        self.halo = self.trunk.halo + self.gather_halo
        #: How many of the propagated channels are not packed pictures.
        self.reported = self.layout.propagated.conditions + hidden

    def start(self, frame: Tensor) -> Memory:
        """The memory before a scene's first frame, `[B, 1, H, W]`."""
        estimate = enlarge(frame, self.scale)
        hidden = wiring.zero_channels(frame, self.hidden)
        if not self.phases:
            return Memory(estimate, hidden)
        fine = estimate.new_zeros(estimate.shape)
        return Memory(estimate, hidden, fine, wiring.zero_channels(frame, sampling_phases.CHANNELS))

    def forward(
        self, frame: Tensor, flow: Tensor, state: Memory, activity: Tensor | None = None
    ) -> tuple[Memory, Tensor | None]:
        """The next memory, and with phases the `Propagated` features.

        `flow` leads from `frame` to the frame of `state`. A long run needs `activity`: the memory
        then leaks, and is held as it was where that is 0.
        """
        old = Memory(*state)
        inputs = self.gather(frame, flow, old, activity is not None)
        return self.update(frame, old, activity, *inputs)

    def gather(
        self, frame: Tensor, flow: Tensor, old: Memory, leaks: bool
    ) -> tuple[Tensor, Tensor | None]:
        """The half that follows the motion: the network's input, and the carried phases."""
        prediction = self.predict(frame, flow, old.estimate, leaks=leaks)
        flow = prediction.flow
        moved = Memory(
            estimate=prediction.picture,
            hidden=warp(old.hidden, flow),
            fine=None if old.fine is None else warp_blocks(old.fine, flow, self.scale),
        )
        if old.phases is None:
            phases, planes = None, [2 * frame - 1, prediction.innovation]
        else:
            phases = sampling_phases.carried(old.phases, flow)
            planes = [*wiring.frame_features(frame), prediction.innovation, phases]
        return wiring.cell_inputs(planes, prediction, moved, self.trunk.input_type), phases

    def update(
        self,
        frame: Tensor,
        old: Memory,
        activity: Tensor | None,
        features: Tensor,
        phases: Tensor | None,
    ) -> tuple[Memory, Tensor | None]:
        """The other half: the network, and what follows from its answer."""
        outputs = self.trunk(features)
        base = enlarge(frame, self.scale)
        new, propagated = wiring.updated(features, outputs, base, old, activity)
        if phases is not None and old.phases is not None:
            phases = sampling_phases.with_frame(phases)
            phases = phases if activity is None else held(old.phases, phases, activity)
            new = new._replace(phases=phases)
        return new, propagated
