"""What the recurrent models carry from frame to frame, by name.

Outside this package a state is a flat tuple. Checkpoints and exported graphs freeze its order,
which is that of the fields here, without those that are None.
"""

from typing import NamedTuple, Self

from torch import Tensor

from vsr.methods.contract import State


class Memory(NamedTuple):
    """What a cell hands to the next frame. Only a cell that tracks phases has the last two."""

    estimate: Tensor  # [B, 1, scale * H, scale * W]
    hidden: Tensor  # [B, hidden, H, W]
    #: Shaped as `estimate`: a hidden channel that a warp can move by less than an input pixel.
    fine: Tensor | None = None
    #: `[B, 4, H, W]`: where the samples of earlier frames fell. See `sampling_phases`.
    phases: Tensor | None = None


class CausalState(NamedTuple):
    """The state of `Recurrent`."""

    memory: Memory
    previous_frame: Tensor  # [B, 1, H, W]
    activity: Tensor  # [B, 1, H, W]: 1 where the picture has just changed, 0 where it has settled

    @classmethod
    def of(cls, flat: State) -> Self:
        *memory, previous_frame, activity = flat
        return cls(Memory(*memory), previous_frame, activity)

    def flat(self) -> State:
        memory = (part for part in self.memory if part is not None)
        return *memory, self.previous_frame, self.activity


class BidirectionalState(NamedTuple):
    """The state of `BidirectionalRecurrent`. Its backward run starts afresh in every window."""

    causal: CausalState
    result: Tensor  # [B, 1, scale * H, scale * W]: the last refined frame

    @classmethod
    def of(cls, flat: State) -> Self:
        *causal, result = flat
        return cls(CausalState.of(tuple(causal)), result)

    def flat(self) -> State:
        return *self.causal.flat(), self.result
