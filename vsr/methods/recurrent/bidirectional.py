"""`quality`: one cell run both ways along a window of frames, and a refiner."""

from collections.abc import Iterator
from contextlib import nullcontext

import torch
from torch import Tensor

from vsr.checks import whole
from vsr.flow import FlowEstimator
from vsr.methods.contract import State, as_frames
from vsr.methods.recurrent.hold import held
from vsr.methods.recurrent.method import Recurrent
from vsr.methods.recurrent.refiner import Refiner
from vsr.ops.measures.damage import Damage


class BidirectionalRecurrent(Recurrent):
    """The model that looks ahead: the same cell runs both ways, and a refiner joins its results.

    The backward run starts afresh in every window, `lookahead` frames past the chunk, so memory
    does not grow with the video. It sees the frames upside down: in a still scene the two runs
    would otherwise make the same guesses.
    """

    def __init__(
        self,
        *,
        scale: int,
        flow: FlowEstimator | None = None,
        channels: int = 48,
        blocks: int = 4,
        hidden: int = 15,
        registrations: int = 1,
        refiner_channels: int = 64,
        refiner_blocks: int = 3,
        chunk: int = 12,
        lookahead: int = 4,
        restores: bool = False,
        coarse_channels: int = 64,
        coarse_blocks: int = 0,
        refiner_coarse_channels: int = 96,
        refiner_coarse_blocks: int = 0,
    ) -> None:
        super().__init__(
            scale=scale,
            flow=flow,
            channels=channels,
            blocks=blocks,
            hidden=hidden,
            registrations=registrations,
            phases=not restores,
            restores=restores,
            coarse_channels=coarse_channels,
            coarse_blocks=coarse_blocks,
        )
        self.cell.reports = True
        self.chunk, self.after = whole("chunk", chunk), whole("lookahead", lookahead, least=0)
        self.refiner = Refiner(
            scale=scale,
            channels=refiner_channels,
            blocks=refiner_blocks,
            reported=self.cell.reported,
            restores=restores,
            coarse_channels=refiner_coarse_channels,
            coarse_blocks=refiner_coarse_blocks,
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
        self,
        frames: Tensor,
        flows: Tensor | None = None,
        state: State | None = None,
        damage: Tensor | None = None,
    ) -> tuple[Tensor, State]:
        results = []
        for state in self._states(frames, flows, state, damage):  # noqa: B020
            results.append(state[-1])
        assert state is not None
        return as_frames(results), state

    def with_drafts(
        self,
        frames: Tensor,
        flows: Tensor | None,
        state: State | None,
        damage: Tensor | None = None,
    ) -> tuple[Tensor, Tensor, State]:
        """The results, the cell's own estimates on its forward run, and the next state."""
        states = list(self._states(frames, flows, state, damage))
        results, drafts = (as_frames([each[index] for each in states]) for index in (-1, 0))
        return results, drafts, states[-1]

    def _states(
        self, frames: Tensor, flows: Tensor | None, state: State | None, damage: Tensor | None
    ) -> Iterator[State]:
        """The state after each frame of the chunk."""
        flows, count = self._checked(frames, flows), frames.shape[1] - self.after
        damages = self._damage_of(frames, damage)
        futures = self._run_backwards(frames, flows[:, count:], damages)
        state = state or self.initial_state(frames)
        state, result = state[:-1], state[-1]
        for index, frame in enumerate(frames[:, :count].unbind(1)):
            state, past = self._advance(frame, flows[:, index], state, damages[index])
            refined = self.refiner(frame, past, futures.pop())
            result = refined if self.training else held(result, refined, activity=state[-1])
            yield (*state, result)

    def _run_backwards(
        self, frames: Tensor, flows: Tensor, damages: list[Damage | None]
    ) -> list[Tensor]:
        """An upside-down report on each frame of the chunk, the last frame's first."""
        count, frames = frames.shape[1] - self.after, frames.flip(-2, -1)
        memory, reports = self.cell.start(frames[:, -1]), []
        for index in reversed(range(frames.shape[1])):
            # The look-ahead only warms the cell up; without a gradient it costs a third as much.
            with nullcontext() if index < count else torch.no_grad():
                flow, damage = -flows[:, index].flip(-2, -1), damages[index]
                damage = damage and damage.flipped(*frames.shape[-2:])
                memory, report = self.cell(frames[:, index], flow, memory, None, damage)
            if index < count:
                reports.append(report)
        return reports
