"""Which channels go into the networks, and which come out. Weight files freeze their order.

A *block* is 2x2 pixels of luma, and one sample of each plane of chroma.
"""

from typing import Generic, NamedTuple, TypeVar

from torch import Tensor

Group = TypeVar("Group")

#: The scale of the estimate that the cells carry, whatever that of the result.
SCALE = 2
#: These bring changes of luma and of chroma to about unit size.
DETAIL_GAIN, CHROMA_GAIN = 8, 32
#: By chroma's gates on the edges, so that strong colours cannot change places.
MOST_TAKEN = 24 / 255


class Shape(NamedTuple):
    """That of both networks. `YuvRecurrent` explains the fields."""

    channels: int
    blocks: int
    coarse_channels: int
    coarse_blocks: int
    hidden: int
    #: The outputs for each plane of a layer that makes another scale.
    resized: int = 0
    #: Whether luma's is also shown a `Future`, and says how much of its estimate to take.
    looks_ahead: bool = False


#: That of the cell that runs backwards.
AHEAD_SHAPE = Shape(channels=32, blocks=1, coarse_channels=64, coarse_blocks=2, hidden=8)


class Future(NamedTuple):
    """What the backward run has made of a frame. Each is `[B, C, H, W]`, or as noted."""

    estimate: Tensor  # at twice that size
    hidden: Tensor
    innovation: Tensor
    flow: Tensor  # at half that size


class LumaInputs(NamedTuple, Generic[Group]):
    """Those of each pixel. The network takes a block's four pixels one after the other."""

    hidden: Group  # warped
    detail: Group  # packed: what the warped estimate holds beyond its own reduction
    innovation: Group
    cues: Group  # the fine edges, the codec's grid, and one of the block's four own cues


class LumaOutputs(NamedTuple, Generic[Group]):
    """Those of each pixel."""

    hidden: Group  # the first is the trust: the share of the innovation that is taken for noise
    residual: Group  # packed
    gate: Group  # packed: the share of the input's detail that is kept


class ChromaOutputs(NamedTuple, Generic[Group]):
    """Those of each block, for Cb and then Cr."""

    residual: Group  # packed
    slope: Group  # of the guide's detail
    trust: Group
    fine: Group  # the shares of the edges that are taken out
    wide: Group


class Prediction(NamedTuple):
    """The memory, set against the current frame."""

    flow: Tensor  # [B, 2, h, w]: registered, and in blocks
    innovation: Tensor  # [B, 1, H, W]
    detail: Tensor  # [B, 1, 2 * H, 2 * W]
    kept: Tensor  # [B, 1, h, w]: the share of the memory that may average noise away
    believed: Tensor  # [B, 1, h, w]: and that which may add detail


class Update(NamedTuple):
    cleaned: Tensor  # [B, 1, H, W]
    added: Tensor  # [B, 1, 2 * H, 2 * W]: what the estimate has beyond `cleaned`, enlarged
    hidden: Tensor


class ChromaUpdate(NamedTuple):
    cleaned: Tensor  # [B, 2, h, w]
    added: Tensor  # [B, 2, 2 * h, 2 * w]
    restored: Tensor  # the estimate at the input's size
    trust: Tensor


LUMA_CUES = 3
#: For each pixel, after its `LumaInputs`: the packed detail of the future's estimate, its hidden
#: channels, its innovation and the size of that, and the phases of its flow.
FUTURE_INPUTS = SCALE**2 + AHEAD_SHAPE.hidden + 4
#: After its `LumaOutputs`, and packed: the share of the future's estimate.
FUTURE_OUTPUTS = SCALE**2
CHROMA_INPUTS = 32
CHROMA_OUTPUTS = ChromaOutputs(residual=2 * SCALE**2, slope=2, trust=2, fine=2, wide=2)


def luma_inputs(hidden: int) -> LumaInputs[int]:
    return LumaInputs(hidden=hidden, detail=SCALE**2, innovation=1, cues=LUMA_CUES)


def luma_outputs(hidden: int) -> LumaOutputs[int]:
    return LumaOutputs(hidden=hidden, residual=SCALE**2, gate=SCALE**2)
