"""Pictures as eight-bit Y, Cb and Cr of one size, which is how training takes colour."""

import numpy as np
from numpy.typing import NDArray

from vsr.media.picture import Layout, Picture
from vsr.media.read.luma import luma_of
from vsr.media.write.compose import converted


def ycbcr_of(picture: Picture) -> NDArray[np.uint8]:
    """`[H, W, 3]`, with chroma on luma's pixel centres, or 128 if there is none.

    As with `luma_of`, a video keeps its own range and matrix, and RGB becomes limited BT.601.
    """
    layout = Layout(full_range=picture.layout.full_range, subsampling=(1, 1), siting=(0, 0))
    return np.dstack([luma_of(picture), *converted(picture, layout).chroma])
