"""`quality`: one cell run both ways along a window of frames, and a refiner."""

from collections.abc import Iterator
from contextlib import nullcontext

import torch
from torch import Tensor

from vsr.checks import whole
from vsr.flow import FlowEstimator
from vsr.methods.contract import State
from vsr.methods.recurrent.hold import held
from vsr.methods.recurrent.method import Recurrent
from vsr.methods.recurrent.refiner import Refiner
from vsr.methods.recurrent.state import BidirectionalState, CausalState
from vsr.methods.recurrent.tiled import TiledRefiner
from vsr.ops.measures.damage import Damage


class BidirectionalRecurrent(Recurrent):
    """The model that looks ahead: the same cell runs both ways, and a refiner joins its results.

    The backward run starts afresh in every window, `lookahead` frames past the chunk, so memory
    does not grow with the video. It sees the frames upside down: in a still scene the two runs
    would otherwise make the same guesses.
    """

    _has_refiner = True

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
        oversampling: int = 1,
        blind: bool = False,
        most_detail: float | None = None,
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
            oversampling=oversampling,
            blind=blind,
            most_detail=most_detail,
        )
        self.chunk = self.gpu_chunk = whole("chunk", chunk)
        self.after = whole("lookahead", lookahead, least=0)
        propagated = self.cell.layout.propagated
        self.refiner = Refiner(
            scale=self.cell.scale,
            channels=refiner_channels,
            blocks=refiner_blocks,
            unpacked_channels=propagated.conditions + propagated.hidden,
            restores=restores,
            coarse_channels=refiner_coarse_channels,
            coarse_blocks=refiner_coarse_blocks,
        )
        self.halo = (chunk + lookahead) * (self.halo or 0) + self.refiner.halo

    def work_in_tiles(self, pixels: int) -> bool:
        self.add_module("refiner", TiledRefiner(self.refiner, pixels))
        return super().work_in_tiles(pixels)

    def flow_pairs(self, length: int) -> list[tuple[int, int]]:
        to_next = [(index, min(index + 1, length - 1)) for index in range(length)]
        return super().flow_pairs(length) + to_next

    def initial_state(self, frames: Tensor) -> State:
        """A flat `BidirectionalState`."""
        causal = CausalState.of(super().initial_state(frames))
        return BidirectionalState(causal, result=causal.memory.estimate).flat()

    def forward(
        self,
        frames: Tensor,
        flows: Tensor | None = None,
        state: State | None = None,
        damage: Tensor | None = None,
    ) -> tuple[Tensor, State]:
        results = []
        for current in self._states(frames, flows, state, damage):
            results.append(current.result)
        return self._as_frames(results), current.flat()

    def with_drafts(
        self,
        frames: Tensor,
        flows: Tensor | None,
        state: State | None,
        damage: Tensor | None = None,
    ) -> tuple[Tensor, Tensor, State]:
        """The results, the cell's own estimates on its forward run, and the next state."""
        states = list(self._states(frames, flows, state, damage))
        results = self._as_frames([each.result for each in states])
        drafts = self._as_frames([each.causal.memory.estimate for each in states])
        return results, drafts, states[-1].flat()

    def _states(
        self, frames: Tensor, flows: Tensor | None, state: State | None, damage: Tensor | None
    ) -> Iterator[BidirectionalState]:
        """The state after each frame of the chunk."""
        flows = self._checked(frames, flows)
        count = frames.shape[1] - self.after
        damages = self._damage_of(frames, damage)
        futures = self._run_backwards(frames, flows[:, count:], damages)
        causal, result = BidirectionalState.of(state or self.initial_state(frames))
        for index, frame in enumerate(frames[:, :count].unbind(1)):
            causal, past = self._advance(frame, flows[:, index], causal, damages[index])
            refined = self.refiner(frame, past, futures.pop())
            result = refined if self.training else held(result, refined, causal.activity)
            yield BidirectionalState(causal, result)

    def _run_backwards(
        self, frames: Tensor, flows: Tensor, damages: list[Damage | None]
    ) -> list[Tensor | None]:
        """The upside-down `Propagated` features of each frame of the chunk, the last one first."""
        count = frames.shape[1] - self.after
        frames = frames.flip(-2, -1)
        memory = self.cell.start(frames[:, -1])
        futures = []
        for index in reversed(range(frames.shape[1])):
            # The look-ahead only warms the cell up; without a gradient it costs a third as much.
            with nullcontext() if index < count else torch.no_grad():
                flow = -flows[:, index].flip(-2, -1)
                damage = damages[index]
                damage = None if damage is None else damage.flipped(*frames.shape[-2:])
                memory, propagated = self._run_cell(frames[:, index], flow, memory, None, damage)
            if index < count:
                futures.append(propagated)
        return futures
