"""`fast` and `quality`: recurrent cells run along a window of frames."""

from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from functools import partial

import torch
from torch import Tensor

from vsr.checks import whole
from vsr.flow import FlowEstimator
from vsr.methods.contract import Method, State
from vsr.methods.recurrent.cell import Cell
from vsr.methods.recurrent.hold import update_activity
from vsr.methods.recurrent.transfer import transfer
from vsr.methods.recurrent.wiring import Hint, Memory


class _ForwardPass(Method):
    """The pass that both models end with: one cell, carried from frame to frame."""

    cell: Cell

    def initial_state(self, frames: Tensor) -> State:
        """The cell's memory, the previous frame, and how recently each pixel changed."""
        first = frames[:, 0]
        return (*self.cell.start(first), torch.full_like(first, -1), torch.ones_like(first))

    def adapt(self, tensors: Mapping[str, Tensor]) -> dict[str, Tensor]:
        """The weights of either model at any scale. Each cell takes a saved one of its width."""
        cells = {name: each for name, each in self.named_children() if isinstance(each, Cell)}
        return transfer(tensors, cells)

    def _run(
        self, frames: Tensor, flows: Tensor, state: State | None, hints: Sequence[Hint | None]
    ) -> tuple[Tensor, State]:
        estimate, hidden, previous, activity = state or self.initial_state(frames)
        memory, estimates = Memory(estimate, hidden), []
        for frame, flow, hint in zip(frames.unbind(1), flows.unbind(1), hints, strict=False):
            # Training goes without the hold, so that the cell also learns to be stable by itself.
            if not self.training:
                activity = update_activity(activity, frame, previous)
            memory, _ = self.cell(frame, flow, memory, hint, None if self.training else activity)
            previous = frame
            estimates.append(memory.estimate[:, None])
        enlarged = torch.cat(estimates, 1) if len(estimates) > 1 else estimates[0]
        return enlarged, (*memory, previous, activity)

    def _checked(self, frames: Tensor, flows: Tensor | None) -> Tensor:
        if frames.ndim != 5 or frames.shape[2] != 1 or frames.shape[1] <= self.after:
            raise ValueError(f"expected [B, T > {self.after}, 1, H, W], got {tuple(frames.shape)}")
        flows = self.estimate_flows(frames) if flows is None else flows
        assert flows is not None
        return flows


class Recurrent(_ForwardPass):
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
        return [(index, index - 1) for index in range(length)]

    def forward(
        self, frames: Tensor, flows: Tensor | None = None, state: State | None = None
    ) -> tuple[Tensor, State]:
        return self._run(frames, self._checked(frames, flows), state, [None] * frames.shape[1])


class BidirectionalRecurrent(_ForwardPass):
    """The model that looks ahead: a backward cell gives hints to the forward one.

    The backward cell starts afresh in every window, `lookahead` frames past the chunk, so memory
    does not grow with the video.
    """

    def __init__(
        self,
        *,
        scale: int,
        flow: FlowEstimator | None = None,
        channels: int = 64,
        blocks: int = 5,
        backward_channels: int = 32,
        backward_blocks: int = 3,
        hidden: int = 14,
        registrations: int = 1,
        chunk: int = 8,
        lookahead: int = 4,
    ) -> None:
        super().__init__(scale=scale, flow=flow)
        self.chunk, self.after = whole("chunk", chunk), whole("lookahead", lookahead, least=0)
        cell = partial(Cell, scale=scale, hidden=hidden, registrations=registrations)
        self.backward_cell = cell(channels=backward_channels, blocks=backward_blocks, leaks=False)
        self.cell = cell(channels=channels, blocks=blocks, hinted=True)
        self.halo = (chunk + lookahead) * self.backward_cell.halo + chunk * self.cell.halo

    def flow_pairs(self, length: int) -> list[tuple[int, int]]:
        to_previous = [(index, index - 1) for index in range(length - self.after)]
        return to_previous + [(index, min(index + 1, length - 1)) for index in range(length)]

    def forward(
        self, frames: Tensor, flows: Tensor | None = None, state: State | None = None
    ) -> tuple[Tensor, State]:
        flows = self._checked(frames, flows)
        length = frames.shape[1]
        count = length - self.after
        memory = self.backward_cell.start(frames[:, -1])
        hints: list[Hint] = []
        for index in reversed(range(length)):
            # The look-ahead only warms the cell up; without a gradient it costs a third as much.
            with nullcontext() if index < count else torch.no_grad():
                memory, hint = self.backward_cell(frames[:, index], flows[:, count + index], memory)
            if index < count:
                hints.insert(0, hint)
        return self._run(frames, flows, state, hints)
