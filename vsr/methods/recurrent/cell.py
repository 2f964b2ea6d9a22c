"""One step of the recurrent model."""

from torch import Tensor, nn

from vsr.checks import all_whole
from vsr.errors import SettingError
from vsr.methods.contract import State
from vsr.methods.recurrent import sampling_phases, wiring
from vsr.methods.recurrent.cpu import fused
from vsr.methods.recurrent.hold import held
from vsr.methods.recurrent.prediction import Predictor
from vsr.methods.recurrent.wiring import Memory
from vsr.methods.trunk import Trunk
from vsr.ops.measures.damage import Damage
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
    hidden channel at high resolution, and it reports on each frame for a `Refiner`.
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
        if not isinstance(phases, bool):
            raise SettingError(f"phases must be true or false, got {phases!r}")
        self.scale, self.hidden, self.phases = scale, hidden, phases
        self.predict = Predictor(scale, registrations, _LEAK_WITH_PHASES if phases else _LEAK)
        #: The channels of a report that come before its two packed pictures.
        self.reported = 1 + sampling_phases.CHANNELS + hidden
        self.trunk = Trunk(
            inputs=(wiring.VIEWS + self.reported, 0) if phases else (2 + hidden,),
            outputs=(1 + hidden, 0) if phases else (1 + hidden,),
            scale=scale,
            channels=channels,
            blocks=blocks,
            parametric=phases,
            coarse_channels=coarse_channels,
            coarse_blocks=coarse_blocks,
        )
        self.halo = self.trunk.halo + self.predict.halo

    def start(self, frame: Tensor) -> State:
        """Before a scene's first frame: the parts of a `Memory`, and then any phases."""
        estimate = enlarge(frame, self.scale)
        hidden, unseen = (
            frame.new_zeros(len(frame), *frame.shape[-2:], count).permute(0, 3, 1, 2)
            for count in (self.hidden, sampling_phases.CHANNELS)
        )
        tracked = (estimate.new_zeros(estimate.shape), unseen) if self.phases else ()
        return estimate, hidden, *tracked

    def forward(
        self,
        frame: Tensor,
        flow: Tensor,
        state: State,
        activity: Tensor | None = None,
        damage: Damage | None = None,
    ) -> tuple[State, Tensor | None]:
        """The next state and the report. `flow` leads from `frame` to the frame of `state`.

        A long run needs `activity`: the memory then leaks, and is held as it was where that is 0.
        """
        old, scale, dtype = Memory(*state[:3]), self.scale, self.trunk.input_type
        form = fused if fused.suits(frame, dtype) else wiring
        prediction = self.predict(frame, flow, old.estimate, leaks=activity is not None)
        flow = prediction.flow
        fine = None if old.fine is None else warp_blocks(old.fine, flow, scale)
        moved = Memory(prediction.picture, warp(old.hidden, flow), fine)
        if self.phases:
            seen = sampling_phases.carried(state[3], flow)
            cues = [*wiring.views_of(frame), prediction.innovation, seen]
        else:
            cues = [2 * frame - 1, prediction.innovation]
        features = form.cell_inputs(cues, prediction, moved, dtype)
        del prediction, moved, fine  # large frames need the room
        outputs, base = self.trunk(features), enlarge(frame, scale)
        new, report = form.updated(features, outputs, base, old, activity)
        if new.fine is None:
            return (new.estimate, new.hidden), report
        seen = sampling_phases.with_frame(seen)
        seen = seen if activity is None else held(state[3], seen, activity)
        return (new.estimate, new.hidden, new.fine, seen), report
