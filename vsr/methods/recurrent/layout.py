"""The one statement of which channels go into the networks, and which come out.

Each tuple names groups of channels, in their order, which weight files freeze. It holds their
counts, their first channels or their tensors. A *packed* group is a high-resolution picture,
pixel-unshuffled into `scale ** 2` channels.
"""

from itertools import accumulate
from typing import Any, Generic, NamedTuple, Self, TypeVar

Group = TypeVar("Group")
Counts = TypeVar("Counts", bound=tuple[int, ...])

#: Brings detail to about unit size inside the networks.
DETAIL_GAIN = 8
#: How many planes show the frame itself to a refiner, and to a cell that feeds one.
FRAME_FEATURES = 2


class CellInputs(NamedTuple, Generic[Group]):
    planes: Group  # features of the frame, then conditions, such as the innovation and the damage
    hidden: Group  # warped
    fine: Group  # warped and packed; only with phases
    detail: Group  # packed: what the warped estimate holds beyond its own reduction


class CellOutputs(NamedTuple, Generic[Group]):
    gate: Group  # the share of the input's detail that is kept
    hidden: Group
    fine: Group  # packed; only with phases
    residual: Group  # packed


class Propagated(NamedTuple, Generic[Group]):
    """The features that a run in one direction gives the refiner for a frame."""

    conditions: Group  # the cell's input planes, without the features of the frame
    hidden: Group
    fine: Group  # packed; only with phases
    detail: Group  # packed: the new estimate less the bicubic frame


class RefinerInputs(NamedTuple, Generic[Group]):
    future: Group  # `Propagated` in reverse order, since a half turn reverses each packed block
    frame: Group
    past: Group  # `Propagated`


class RefinerOutputs(NamedTuple, Generic[Group]):
    past_gate: Group
    future_gate: Group
    residual: Group  # packed


class CellLayout(NamedTuple):
    """The channel counts around one cell's network."""

    inputs: CellInputs[int]
    outputs: CellOutputs[int]
    propagated: Propagated[int]

    @classmethod
    def of(cls, *, planes: int, hidden: int, scale: int, has_fine: bool) -> Self:
        packed = scale**2
        fine = packed if has_fine else 0
        return cls(
            CellInputs(planes=planes, hidden=hidden, fine=fine, detail=packed),
            CellOutputs(gate=1, hidden=hidden, fine=fine, residual=packed),
            Propagated(conditions=planes - FRAME_FEATURES, hidden=hidden, fine=fine, detail=packed),
        )

    @classmethod
    def of_inputs(cls, channels: int, *, hidden: int, scale: int, has_fine: bool) -> Self:
        """The layout whose inputs come to `channels` in all."""
        others = cls.of(planes=0, hidden=hidden, scale=scale, has_fine=has_fine).inputs
        return cls.of(planes=channels - sum(others), hidden=hidden, scale=scale, has_fine=has_fine)

    def trunk_groups(self) -> tuple[tuple[int, ...], tuple[int, ...]]:
        """The inputs and the outputs as a `Trunk` takes them: the counts between packed groups."""
        after_fine = (0,) if self.inputs.fine else ()
        inputs = self.inputs.planes + self.inputs.hidden, *after_fine
        outputs = self.outputs.gate + self.outputs.hidden, *after_fine
        return inputs, outputs


class RefinerLayout(NamedTuple):
    """The channel counts around a refiner's network."""

    inputs: RefinerInputs[int]
    outputs: RefinerOutputs[int]
    #: Where the inputs' two packed details start.
    past_detail: int
    future_detail: int

    @classmethod
    def of_inputs(cls, channels: int, *, scale: int) -> Self:
        """The layout whose inputs come to `channels` in all."""
        packed = scale**2
        inputs = cls.input_counts((channels - FRAME_FEATURES) // 2)
        return cls(
            inputs,
            RefinerOutputs(past_gate=1, future_gate=1, residual=packed),
            past_detail=starts(inputs).past + inputs.past - packed,
            future_detail=starts(inputs).future,
        )

    @staticmethod
    def input_counts(propagated: int) -> RefinerInputs[int]:
        """The inputs, where each run gives `propagated` channels."""
        return RefinerInputs(future=propagated, frame=FRAME_FEATURES, past=propagated)

    @staticmethod
    def trunk_groups(unpacked: int, *, has_fine: bool) -> tuple[tuple[int, ...], tuple[int, ...]]:
        """As a `Trunk` takes them, where each `Propagated` has `unpacked` other channels."""
        around_fine = (0,) if has_fine else ()
        inputs = 0, *around_fine, unpacked + FRAME_FEATURES + unpacked, *around_fine
        return inputs, (2,)


def starts(counts: Counts) -> Counts:
    """The first channel of each group."""
    groups: Any = type(counts)
    return groups(*accumulate(counts[:-1], initial=0))
