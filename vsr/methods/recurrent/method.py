"""`fast` and `quality`: a recurrent cell run along a window of frames."""

from collections.abc import Mapping
from contextlib import nullcontext

import torch
from torch import Tensor

from vsr.checks import whole
from vsr.flow import FlowEstimator
from vsr.methods.contract import Method, State, as_frames
from vsr.methods.recurrent.cell import Cell
from vsr.methods.recurrent.hold import held, update_activity
from vsr.methods.recurrent.refiner import Refiner
from vsr.methods.recurrent.trunk import Trunk
from vsr.methods.recurrent.wiring import Memory, Report


class Recurrent(Method):
    """The causal model: each frame is enlarged as soon as it arrives."""

    def __init__(
        self,
        *,
        scale: int,
        flow: FlowEstimator | None = None,
        channels: int = 32,
        blocks: int = 3,
        hidden: int = 14,
        registrations: int = 2,
    ) -> None:
        super().__init__(scale=scale, flow=flow)
        self.cell = Cell(
            scale=scale,
            channels=channels,
            blocks=blocks,
            hidden=hidden,
            registrations=registrations,
        )
        self.halo = self.cell.halo

    def flow_pairs(self, length: int) -> list[tuple[int, int]]:
        return [(index, index - 1) for index in range(length - self.after)]

    def initial_state(self, frames: Tensor) -> State:
        """The cell's memory, the previous frame, and how recently each pixel changed."""
        first = frames[:, 0]
        return (*self.cell.start(first), torch.full_like(first, -1), torch.ones_like(first))

    def adapt(self, tensors: Mapping[str, Tensor]) -> dict[str, Tensor]:
        """The weights of either model at any scale."""
        adapted = dict(tensors)
        for name, module in self.named_modules():
            if isinstance(module, Trunk):
                adapted |= module.adapt(tensors, name)
        return adapted

    def forward(
        self, frames: Tensor, flows: Tensor | None = None, state: State | None = None
    ) -> tuple[Tensor, State]:
        flows = self._checked(frames, flows)
        state, estimates = state or self.initial_state(frames), []
        for frame, flow in zip(frames.unbind(1), flows.unbind(1), strict=True):
            state, _ = self._advance(frame, flow, state)
            estimates.append(state[0])
        return as_frames(estimates), state

    def _advance(self, frame: Tensor, flow: Tensor, state: State) -> tuple[State, Report]:
        estimate, hidden, previous, activity = state
        # A cell trains without the leak and the hold, so that it learns to be stable by itself.
        guarded = not self.cell.training
        activity = update_activity(activity, frame, previous) if guarded else activity
        memory = Memory(estimate, hidden)
        memory, report = self.cell(frame, flow, memory, activity if guarded else None)
        return (*memory, frame, activity), report

    def _checked(self, frames: Tensor, flows: Tensor | None) -> Tensor:
        if frames.ndim != 5 or frames.shape[2] != 1 or frames.shape[1] <= self.after:
            raise ValueError(f"expected [B, T > {self.after}, 1, H, W], got {tuple(frames.shape)}")
        flows = self.estimate_flows(frames) if flows is None else flows
        assert flows is not None
        return flows


class BidirectionalRecurrent(Recurrent):
    """The model that looks ahead: the same cell runs both ways, and a refiner joins its results.

    The backward run starts afresh in every window, `lookahead` frames past the chunk, so memory
    does not grow with the video.
    """

    def __init__(
        self,
        *,
        scale: int,
        flow: FlowEstimator | None = None,
        channels: int = 32,
        blocks: int = 3,
        hidden: int = 14,
        registrations: int = 1,
        refiner_channels: int = 64,
        refiner_blocks: int = 5,
        chunk: int = 8,
        lookahead: int = 4,
    ) -> None:
        super().__init__(
            scale=scale,
            flow=flow,
            channels=channels,
            blocks=blocks,
            hidden=hidden,
            registrations=registrations,
        )
        self.chunk, self.after = whole("chunk", chunk), whole("lookahead", lookahead, least=0)
        self.refiner = Refiner(
            scale=scale, channels=refiner_channels, blocks=refiner_blocks, hidden=hidden
        )
        self.halo = (chunk + lookahead) * self.cell.halo + self.refiner.halo

    def flow_pairs(self, length: int) -> list[tuple[int, int]]:
        to_next = [(index, min(index + 1, length - 1)) for index in range(length)]
        return super().flow_pairs(length) + to_next

    def initial_state(self, frames: Tensor) -> State:
        """That of the causal model, and the last result."""
        state = super().initial_state(frames)
        return (*state, state[0])

    def forward(
        self, frames: Tensor, flows: Tensor | None = None, state: State | None = None
    ) -> tuple[Tensor, State]:
        flows, count = self._checked(frames, flows), frames.shape[1] - self.after
        futures = self._run_backwards(frames, flows[:, count:])
        state, results = state or self.initial_state(frames), []
        state, result = state[:-1], state[-1]
        for frame, flow in zip(frames[:, :count].unbind(1), flows.unbind(1), strict=False):
            state, past = self._advance(frame, flow, state)
            refined = self.refiner(frame, flow, past, futures.pop())
            result = refined if self.training else held(result, refined, activity=state[-1])
            results.append(result)
        return as_frames(results), (*state, result)

    def _run_backwards(self, frames: Tensor, flows: Tensor) -> list[Report]:
        """A report on each frame of the chunk, the last frame's first."""
        count = frames.shape[1] - self.after
        memory, reports = self.cell.start(frames[:, -1]), []
        for index in reversed(range(frames.shape[1])):
            # The look-ahead only warms the cell up; without a gradient it costs a third as much.
            with nullcontext() if index < count else torch.no_grad():
                memory, report = self.cell(frames[:, index], flows[:, index], memory)
            if index < count:
                reports.append(report)
        return reports
