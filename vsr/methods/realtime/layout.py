"""Which channels go into the network, and which come out. Weight files freeze their order."""

from typing import NamedTuple

from vsr.methods.recurrent.conditioning import FINE_EDGE_GAIN, WIDE_EDGE_GAIN
from vsr.methods.recurrent.layout import starts

#: In a block: four of luma, then Cb and Cr. Each is enlarged into `scale ** 2` output channels.
SAMPLES = 6
#: The outputs before those: the shares of Cb's and Cr's fine edges, then wide ones, to take out.
GATES = 4
#: These bring the outputs to about unit size.
LUMA_GAIN, CHROMA_GAIN = 16, 32


class Inputs(NamedTuple):
    fine_luma: int  # the edges of each of the block's four samples
    fine_chroma: int
    wide: int  # the wide edges of each plane
    levels: int  # of damage
    seams: int  # the block grid at the top left, top right and bottom right sample


INPUTS = Inputs(fine_luma=4, fine_chroma=2, wide=3, levels=4, seams=3)
INPUT_AT = starts(INPUTS)
#: For each pair of `GATES`: the input channel of Cb's edges, which Cr's follow, and their gain.
GATED_EDGES = (INPUT_AT.fine_chroma, FINE_EDGE_GAIN), (INPUT_AT.wide + 1, WIDE_EDGE_GAIN)
