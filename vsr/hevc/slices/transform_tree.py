"""The transform tree and its units (7.3.8.8, 7.3.8.10, 7.3.8.14)."""

from vsr.hevc.errors import DamagedStream
from vsr.hevc.picture import CODED, FLAGS, INTRA, LOG2_SIZE, LOSSLESS, TRANSFORM_SKIP
from vsr.hevc.slices.cabac import bypass, decision, exp_golomb
from vsr.hevc.slices.residual_coding import residual_coding
from vsr.hevc.slices.state import Cells, Levels, Parser, compiled, fill, z_order_block
from vsr.hevc.tables import first_context

_SPLIT_TRANSFORM_FLAG = first_context("split_transform_flag")
_CBF_LUMA = first_context("cbf_luma")
_CBF_CB_CR = first_context("cbf_cb_cr")
_CU_QP_DELTA_ABS = first_context("cu_qp_delta_abs")


@compiled
def transform_tree(
    parser: Parser, cells: Cells, levels: Levels, x0: int, y0: int, log2_root: int
) -> None:
    """All the transform units of one coding unit."""
    cell = 0
    while cell < 1 << 2 * (log2_root - 2):
        x, y, log2_size = z_order_block(cell, log2_root)
        while True:
            split = _split_transform_flag(parser, log2_size, log2_root - log2_size)
            _chroma_cbf(parser, log2_size, log2_root - log2_size)
            if not split:
                break
            log2_size -= 1
        mode = parser.luma_modes[cell >> 2 * (log2_root - 3)]
        flags = _transform_unit(parser, levels, x0 + x, y0 + y, log2_size, log2_root, mode)
        fill(cells, LOG2_SIZE, x0 + x, y0 + y, log2_size, log2_size)
        fill(cells, FLAGS, x0 + x, y0 + y, log2_size, flags)
        cell += 1 << 2 * (log2_size - 2)


@compiled
def _split_transform_flag(parser: Parser, log2_size: int, depth: int) -> bool:
    partitioned = parser.partitions > 1
    if parser.intra:
        deepest = parser.max_transform_depth_intra + partitioned
    else:
        deepest = parser.max_transform_depth_inter
    must_split = depth == 0 and partitioned and (parser.intra == 1 or deepest == 0)
    if must_split or log2_size > parser.log2_max_tb_size:
        return True
    may_split = log2_size > parser.log2_min_tb_size and depth < deepest
    return may_split and decision(parser, _SPLIT_TRANSFORM_FLAG + 5 - log2_size) == 1


@compiled
def _chroma_cbf(parser: Parser, log2_size: int, depth: int) -> None:
    """`cbf_cb` and `cbf_cr`. Four 4x4 luma blocks share their parent's."""
    flags = parser.chroma_cbf[depth - 1] if depth else 3
    for bit in range(2 if log2_size > 2 else 0):
        if flags >> bit & 1 and not decision(parser, _CBF_CB_CR + depth):
            flags ^= 1 << bit
    parser.chroma_cbf[depth] = flags


@compiled
def _transform_unit(
    parser: Parser, levels: Levels, x: int, y: int, log2_size: int, log2_root: int, mode: int
) -> int:
    """Returns the unit's flags."""
    depth = log2_root - log2_size
    chroma_cbf, cbf_luma = parser.chroma_cbf[depth], 1
    if parser.intra or depth or chroma_cbf:
        cbf_luma = decision(parser, _CBF_LUMA + (depth == 0))
    if (cbf_luma or chroma_cbf) and parser.cu_qp_delta_enabled and not parser.qp_delta_coded:
        _cu_qp_delta(parser)
    flags = INTRA * parser.intra + LOSSLESS * parser.bypass + CODED * cbf_luma
    if cbf_luma:
        flags += TRANSFORM_SKIP * residual_coding(parser, levels, x, y, log2_size, 0, mode)
    if log2_size > 2 or x & y & 4:  # shared chroma follows the last of the four
        for _ in range((chroma_cbf & 1) + (chroma_cbf >> 1)):
            residual_coding(parser, levels, x, y, max(log2_size - 1, 2), 1, parser.chroma_mode)
    return flags


@compiled
def _cu_qp_delta(parser: Parser) -> None:
    delta = 0
    while delta < 5 and decision(parser, _CU_QP_DELTA_ABS + (delta > 0)):
        delta += 1
    if delta == 5:
        delta += exp_golomb(parser, 0)
    if delta > 26 + 3 * (parser.bit_depth - 8):
        raise DamagedStream("cu_qp_delta_abs is out of range")
    parser.qp_delta = -delta if delta and bypass(parser, 1) else delta
    parser.qp_delta_coded = 1
