"""How coarsely a frame was quantised, on one scale for every codec: H.264's QP.

The step doubles every six, and is one 8-bit level at QP 4.
"""

import math
from typing import Any

import av
import numpy as np
from av.sidedata.encparams import VideoEncParamsType
from av.sidedata.sidedata import SideDataContainer

#: Decoder options that attach the quantisers to each frame of H.264, VP9 and the MPEG-2 family.
EXPORT_QUANTISERS = {"export_side_data": "venc_params"}

_QP_ABOVE_CRF = {"h264": 4, "hevc": 2}  # as measured on the validation clips
_DELTA_FIELD = 4  # a block's record is x, y, width, height, delta
# VP9's quantiser index, and eight times its step for AC coefficients.
_VP9_STEPS = {0: 4, 8: 15, 32: 39, 64: 71, 96: 104, 128: 176, 192: 550, 255: 1828}


def qp_above_crf(codec: str) -> int:
    """How far the mean QP of an `h264` or `hevc` encode lies above its CRF."""
    return _QP_ABOVE_CRF[codec]


def qp_of_step(step: float) -> float:
    """The QP whose step is `step` 8-bit levels."""
    return 4 + 6 * math.log2(max(step, 0.7))


def step_of_qp(qp: float) -> float:
    """The step at `qp`, in 8-bit levels."""
    return 2 ** ((qp - 4) / 6)


def frame_quantiser(frame: av.VideoFrame, *, least: float = 1.0) -> float | None:
    """The mean over the frame's blocks, or None if its decoder exported none.

    H.264's is raised to `least`, which leaves 0 free to mean that a frame was not coded.
    """
    # `frame.side_data` would tie the frame into a cycle, which only the garbage collector frees.
    found: Any = SideDataContainer(frame).get("VIDEO_ENC_PARAMS")  # type: ignore[call-arg]
    if found is None:
        return None
    level = float(found.qp)
    if found.nb_blocks:
        count = found.nb_blocks * found.block_size // 4
        blocks = np.frombuffer(found, np.int32, count, found.blocks_offset)
        level += float(blocks.reshape(found.nb_blocks, -1)[:, _DELTA_FIELD].mean())
    if found.codec_type == VideoEncParamsType.VP9:
        steps = np.log(list(_VP9_STEPS.values()))
        return qp_of_step(math.exp(np.interp(level, list(_VP9_STEPS), steps)) / 8)
    if found.codec_type == VideoEncParamsType.MPEG2:
        return qp_of_step(level)
    return max(level - 6 * (frame.format.components[0].bits - 8), least)
