"""Intra prediction modes (7.3.8.5, 8.4.2, 8.4.3). They choose the scan order of small blocks."""

from vsr.hevc.slices.cabac import bypass, decision, unary_bypass
from vsr.hevc.slices.state import INTRA_MODE, Parser, compiled, remember
from vsr.hevc.tables import first_context

PLANAR, DC, _HORIZONTAL, _VERTICAL, _UP_RIGHT = 0, 1, 10, 26, 34
_CHROMA_MODES = (PLANAR, _VERTICAL, _HORIZONTAL, DC)
_PREV_INTRA_LUMA_PRED_FLAG = first_context("prev_intra_luma_pred_flag")
_INTRA_CHROMA_PRED_MODE = first_context("intra_chroma_pred_mode")


@compiled
def intra_modes(parser: Parser, x0: int, y0: int, log2_size: int) -> None:
    """Fill in the luma mode of each quarter of a coding unit, and its chroma mode."""
    log2_part = log2_size - 1 if parser.partitions == 4 else log2_size
    predicted = 0
    for part in range(parser.partitions):
        predicted |= decision(parser, _PREV_INTRA_LUMA_PRED_FLAG) << part
    for part in range(parser.partitions):
        x, y = x0 + ((part & 1) << log2_part), y0 + (part >> 1 << log2_part)
        first, second, third = _candidates(parser, x, y)
        if predicted >> part & 1:
            mpm_idx = unary_bypass(parser, 2)
            mode = (first, second, third)[mpm_idx]
        else:
            mode = bypass(parser, 5)  # rem_intra_luma_pred_mode
            least, most = min(first, second, third), max(first, second, third)
            for candidate in (least, first + second + third - least - most, most):
                mode += mode >= candidate
        for later in range(part, 4):
            parser.luma_modes[later] = mode
        remember(parser, INTRA_MODE, x, y, log2_part, mode)
    parser.chroma_mode = parser.luma_modes[0]
    if decision(parser, _INTRA_CHROMA_PRED_MODE):
        mode = _CHROMA_MODES[bypass(parser, 2)]
        parser.chroma_mode = _UP_RIGHT if mode == parser.luma_modes[0] else mode


@compiled
def _candidates(parser: Parser, x: int, y: int) -> tuple[int, int, int]:
    """`candModeList`. The row of blocks above never contributes."""
    inside = (1 << parser.log2_ctb_size) - 1
    left = int(parser.left[INTRA_MODE, y >> 2]) if x & inside or parser.left_ctb_available else DC
    above = int(parser.above[INTRA_MODE, x >> 2]) if y & inside else DC
    if left == above:
        if left <= DC:
            return PLANAR, DC, _VERTICAL
        return left, 2 + (left + 29) % 32, 2 + (left - 1) % 32
    if min(left, above) != PLANAR:
        return left, above, PLANAR
    return left, above, _VERTICAL if max(left, above) == DC else DC
