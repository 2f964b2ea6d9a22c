"""`fast`: a recurrent cell run along a window of frames."""

from collections.abc import Mapping
from functools import partial

import torch
from torch import Tensor

from vsr.checks import flag, whole
from vsr.errors import SettingError
from vsr.flow import FlowEstimator
from vsr.methods.contract import Method, State, as_frames
from vsr.methods.recurrent.cell import Cell
from vsr.methods.recurrent.conditioning import as_seen
from vsr.methods.recurrent.hold import update_activity
from vsr.methods.recurrent.restoring import RestoringCell
from vsr.methods.recurrent.state import CausalState, Memory
from vsr.methods.recurrent.tiled import TiledCell
from vsr.methods.trunk import Trunk
from vsr.methods.wrappers.refit import REACH
from vsr.ops.degradation import Degradation
from vsr.ops.measures.damage import Damage, measure_damage
from vsr.ops.resize import enlarge


class Recurrent(Method):
    """The causal model: each frame is enlarged as soon as it arrives.

    With `phases` it has the cell of `quality`, which is how that cell is first trained. With
    `restores` it has a `RestoringCell`. With `oversampling` its estimate has that many times the
    result's resolution, so the weights of a larger scale fit it as they are. `blind` and
    `most_detail` are a restoring cell's.
    """

    gpu_chunk: int | None = 12  # more frames in a call would only add delay
    _has_refiner = False

    def __init__(
        self,
        *,
        scale: int,
        flow: FlowEstimator | None = None,
        channels: int = 32,
        blocks: int = 3,
        hidden: int = 14,
        registrations: int = 2,
        phases: bool = False,
        restores: bool = False,
        coarse_channels: int = 64,
        coarse_blocks: int = 0,
        oversampling: int = 1,
        blind: bool = False,
        most_detail: float | None = None,
    ) -> None:
        super().__init__(scale=scale, flow=flow)
        self.oversampling = whole("oversampling", oversampling)
        if restores and phases:
            raise SettingError("a cell that restores tracks no phases; set one of the two to false")
        if not restores and (blind or most_detail is not None):
            raise SettingError("blind and most_detail are for a cell that restores; set restores")
        make_cell = (
            partial(RestoringCell, feeds_refiner=self._has_refiner, most_detail=most_detail)
            if restores
            else partial(Cell, phases=phases)
        )
        self.takes_damage, self.blind = restores, flag("blind", blind)
        self.cell: Cell | RestoringCell = make_cell(
            scale=scale * oversampling,
            channels=channels,
            blocks=blocks,
            hidden=hidden,
            registrations=registrations,
            coarse_channels=coarse_channels,
            coarse_blocks=coarse_blocks,
        )
        self.halo = self.cell.halo + (int(REACH) if oversampling > 1 else 0)

    @property
    def working_scale(self) -> int:
        return self.scale * self.oversampling

    def work_in_tiles(self, pixels: int) -> bool:
        self.add_module("cell", TiledCell(self.cell, pixels))
        return True

    def flow_pairs(self, length: int) -> list[tuple[int, int]]:
        return [(index, index - 1) for index in range(length - self.after)]

    def initial_state(self, frames: Tensor) -> State:
        """A flat `CausalState`."""
        first = frames[:, 0]
        return CausalState(
            memory=self.cell.start(first),
            previous_frame=torch.full_like(first, -1),  # no pixel equals it
            activity=torch.ones_like(first),
        ).flat()

    def with_false_detail(self, state: State, gains: Tensor) -> State:
        return with_false_detail(state, gains, self.working_scale)

    def adapt(self, tensors: Mapping[str, Tensor]) -> dict[str, Tensor]:
        """The weights of either model at any scale."""
        adapted = dict(tensors)
        for name, module in self.named_modules():
            if isinstance(module, Trunk):
                adapted |= module.adapt(tensors, name)
        return adapted

    def forward(
        self,
        frames: Tensor,
        flows: Tensor | None = None,
        state: State | None = None,
        damage: Tensor | None = None,
    ) -> tuple[Tensor, State]:
        flows = self._checked(frames, flows)
        damages = self._damage_of(frames, damage)
        current = CausalState.of(state or self.initial_state(frames))
        estimates = []
        for index, frame in enumerate(frames.unbind(1)):
            current, _ = self._advance(frame, flows[:, index], current, damages[index])
            estimates.append(current.memory.estimate)
        return self._as_frames(estimates), current.flat()

    def _as_frames(self, estimates: list[Tensor]) -> Tensor:
        if self.oversampling > 1:
            estimates = list(map(Degradation.resizing(self.oversampling, "lanczos"), estimates))
        return as_frames(estimates)

    def _damage_of(self, frames: Tensor, damage: Tensor | None) -> list[Damage | None]:
        if not self.takes_damage:
            return [None] * frames.shape[1]
        damage = measure_damage(frames).stacked() if damage is None else damage
        seen = as_seen(Damage.of(damage), blind=self.blind)
        return [Damage._make(each) for each in zip(*(x.unbind(1) for x in seen), strict=True)]

    def _advance(
        self, frame: Tensor, flow: Tensor, state: CausalState, damage: Damage | None
    ) -> tuple[CausalState, Tensor | None]:
        """The state after `frame`, and any features for a refiner."""
        # A cell trains without the leak and the hold, so that it learns to be stable by itself.
        if self.cell.training:
            memory, propagated = self._run_cell(frame, flow, state.memory, None, damage)
            return CausalState(memory, frame, state.activity), propagated
        activity = update_activity(state.activity, frame, state.previous_frame)
        memory, propagated = self._run_cell(frame, flow, state.memory, activity, damage)
        return CausalState(memory, frame, activity), propagated

    def _run_cell(
        self,
        frame: Tensor,
        flow: Tensor,
        memory: Memory,
        activity: Tensor | None,
        damage: Damage | None,
    ) -> tuple[Memory, Tensor | None]:
        if damage is None:
            return self.cell(frame, flow, memory, activity)
        return self.cell(frame, flow, memory, activity, damage)

    def _checked(self, frames: Tensor, flows: Tensor | None) -> Tensor:
        if frames.ndim != 5 or frames.shape[2] != 1 or frames.shape[1] <= self.after:
            raise ValueError(f"expected [B, T > {self.after}, 1, H, W], got {tuple(frames.shape)}")
        flows = self.estimate_flows(frames) if flows is None else flows
        assert flows is not None
        return flows


def with_false_detail(state: State, gains: Tensor, scale: int) -> State:
    """`state`, which starts with an estimate at `scale`, with its finest detail exaggerated."""
    estimate, *others = state
    smooth = enlarge(Degradation.resizing(scale)(estimate), scale)
    return torch.addcmul(estimate, estimate - smooth, gains.view(-1, 1, 1, 1)), *others
