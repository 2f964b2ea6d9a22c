"""Which channels go into the chroma network, and which come out. Weights freeze their order."""

from typing import NamedTuple

from torch import Tensor

from vsr.methods.recurrent.layout import starts

GREY = 128 / 255
#: These bring the network's inputs and outputs to about unit size.
CHROMA_GAIN, DETAIL_GAIN, RESIDUAL_GAIN = 4, 16, 32
#: Below this variance of the guide's edges a fitted slope is not believed, nor above this size.
FLAT_VARIANCE, STEEPEST = 0.05, 2


class Planes(NamedTuple):
    """What the inputs are made from. Groups of three are Cb, Cr and the halved guide."""

    chroma: Tensor
    fine: Tensor  # edges
    wide: Tensor
    moments: Tensor  # local means of the fine edges times the guide's
    detail: Tensor  # what the guide loses when it is halved, at its own size


class Inputs(NamedTuple):
    chroma: int
    fine: int
    wide: int
    fitted: int  # the slopes of a plain guided filter
    levels: int  # of damage
    grid: int
    detail: int  # packed


INPUTS = Inputs(chroma=2, fine=3, wide=3, fitted=2, levels=4, grid=1, detail=4)
INPUT_AT = starts(INPUTS)
#: Packed pictures come out: the residuals of Cb and Cr, and from this channel on their slopes.
SLOPES_AT = 2 * INPUTS.detail
