"""The coding quadtree and its units (7.3.8.4, 7.3.8.5, 7.3.8.7), and their QP (8.6.1)."""

from vsr.hevc.headers.slice_header import I_SLICE
from vsr.hevc.picture import FLAGS, INTRA, LOG2_SIZE, LOSSLESS, PCM, QP, SKIP
from vsr.hevc.slices.cabac import decision, initialise_decoder, terminate
from vsr.hevc.slices.inter_prediction import PART_MODE, inter_partitions, merge_idx, prediction_unit
from vsr.hevc.slices.intra_prediction import DC, intra_modes
from vsr.hevc.slices.state import (
    DEPTH,
    INTRA_MODE,
    NEIGHBOUR_QP,
    SKIPPED,
    Cells,
    Levels,
    Parser,
    compiled,
    fill,
    neighbours_over,
    remember,
    z_order_block,
)
from vsr.hevc.slices.transform_tree import transform_tree
from vsr.hevc.tables import first_context

_SPLIT_CU_FLAG = first_context("split_cu_flag")
_CU_TRANSQUANT_BYPASS_FLAG = first_context("cu_transquant_bypass_flag")
_CU_SKIP_FLAG = first_context("cu_skip_flag")
_PRED_MODE_FLAG = first_context("pred_mode_flag")
_RQT_ROOT_CBF = first_context("rqt_root_cbf")
_HAS_TRANSFORM_TREE = -1


@compiled
def coding_quadtree(parser: Parser, cells: Cells, levels: Levels, x0: int, y0: int) -> None:
    """All the coding units of one coding tree block."""
    cell = 0
    while cell < 1 << 2 * (parser.log2_ctb_size - 2):
        x, y, log2_size = z_order_block(cell, parser.log2_ctb_size)
        x, y = x0 + x, y0 + y
        if x < parser.width and y < parser.height:
            if log2_size >= parser.log2_ctb_size - parser.qp_delta_depth:
                _start_quantisation_group(parser, x, y)
            while _split_cu_flag(parser, x, y, log2_size):
                log2_size -= 1
            flags = _coding_unit(parser, x, y, log2_size)
            if flags == _HAS_TRANSFORM_TREE:
                transform_tree(parser, cells, levels, x, y, log2_size)
            else:
                fill(cells, LOG2_SIZE, x, y, log2_size, min(log2_size, 5))
                fill(cells, FLAGS, x, y, log2_size, flags)
            offset = 6 * (parser.bit_depth - 8)
            qp = (parser.predicted_qp + parser.qp_delta + 52 + 2 * offset) % (52 + offset) - offset
            parser.previous_qp = qp
            fill(cells, QP, x, y, log2_size, qp)
            remember(parser, NEIGHBOUR_QP, x, y, log2_size, qp)
            remember(parser, DEPTH, x, y, log2_size, parser.log2_ctb_size - log2_size)
        cell += 1 << 2 * (log2_size - 2)


@compiled
def _start_quantisation_group(parser: Parser, x: int, y: int) -> None:
    inside = (1 << parser.log2_ctb_size) - 1
    left = int(parser.left[NEIGHBOUR_QP, y >> 2]) if x & inside else parser.previous_qp
    above = int(parser.above[NEIGHBOUR_QP, x >> 2]) if y & inside else parser.previous_qp
    parser.predicted_qp, parser.qp_delta, parser.qp_delta_coded = left + above + 1 >> 1, 0, 0


@compiled
def _split_cu_flag(parser: Parser, x: int, y: int, log2_size: int) -> bool:
    if log2_size == parser.log2_min_cb_size:
        return False
    if x + (1 << log2_size) > parser.width or y + (1 << log2_size) > parser.height:
        return True
    deeper = neighbours_over(parser, DEPTH, x, y, parser.log2_ctb_size - log2_size)
    return decision(parser, _SPLIT_CU_FLAG + deeper) == 1


@compiled
def _coding_unit(parser: Parser, x: int, y: int, log2_size: int) -> int:
    """Read up to the transform tree. For a unit that has none, returns its flags."""
    parser.bypass, parser.intra, cu_skip_flag = 0, 1, 0
    if parser.transquant_bypass_enabled:
        parser.bypass = decision(parser, _CU_TRANSQUANT_BYPASS_FLAG)
    if parser.slice_type != I_SLICE:
        cu_skip_flag = decision(parser, _CU_SKIP_FLAG + neighbours_over(parser, SKIPPED, x, y, 0))
        parser.intra = 0 if cu_skip_flag else decision(parser, _PRED_MODE_FLAG)
    remember(parser, SKIPPED, x, y, log2_size, cu_skip_flag)

    if parser.intra:
        split = log2_size == parser.log2_min_cb_size and not decision(parser, PART_MODE)
        parser.partitions = 4 if split else 1
        may_be_pcm = parser.log2_min_pcm_size <= log2_size <= parser.log2_max_pcm_size
        if split or not may_be_pcm or not terminate(parser):
            intra_modes(parser, x, y, log2_size)
            return _HAS_TRANSFORM_TREE
    remember(parser, INTRA_MODE, x, y, log2_size, DC)
    if parser.intra:
        _pcm_sample(parser, log2_size)
        return INTRA + PCM
    if cu_skip_flag:
        merge_idx(parser)
        return SKIP + LOSSLESS * parser.bypass
    parser.partitions, merged = inter_partitions(parser, log2_size), False
    for _ in range(parser.partitions):
        merged = prediction_unit(parser, log2_size)
    if (merged and parser.partitions == 1) or decision(parser, _RQT_ROOT_CBF):
        return _HAS_TRANSFORM_TREE
    return LOSSLESS * parser.bypass


@compiled
def _pcm_sample(parser: Parser, log2_size: int) -> None:
    samples = 1 << 2 * log2_size
    parser.position += samples * parser.pcm_bit_depth + samples // 2 * parser.pcm_chroma_bit_depth
    initialise_decoder(parser)
