"""Partitions and prediction units of inter coding units (7.3.8.5, 7.3.8.6, 7.3.8.9).

Motion is read past: parsing never depends on its value.
"""

from vsr.hevc.headers.slice_header import B_SLICE
from vsr.hevc.slices.cabac import bypass, decision, exp_golomb, unary_bypass
from vsr.hevc.slices.state import Parser, compiled
from vsr.hevc.tables import first_context

PART_MODE = first_context("part_mode")
_MERGE_FLAG = first_context("merge_flag")
_MERGE_IDX = first_context("merge_idx")
_INTER_PRED_IDC = first_context("inter_pred_idc")
_REF_IDX = first_context("ref_idx")
_MVP_FLAG = first_context("mvp_flag")
_ABS_MVD_GREATER = first_context("abs_mvd_greater0_and_greater1")
_PRED_BI = 2


@compiled
def inter_partitions(parser: Parser, log2_size: int) -> int:
    """How many prediction units `part_mode` gives."""
    if decision(parser, PART_MODE):
        return 1
    horizontal = decision(parser, PART_MODE + 1)
    if log2_size == parser.log2_min_cb_size:
        return 2 if horizontal or log2_size == 3 or decision(parser, PART_MODE + 2) else 4
    if parser.amp_enabled and not decision(parser, PART_MODE + 3):
        bypass(parser, 1)  # which side has the smaller part
    return 2


@compiled
def merge_idx(parser: Parser) -> None:
    """All that a skipped or merged unit says about its motion."""
    if parser.slice_merge_candidates > 1 and decision(parser, _MERGE_IDX):
        unary_bypass(parser, parser.slice_merge_candidates - 2)


@compiled
def prediction_unit(parser: Parser, log2_size: int) -> bool:
    """One unit of a coding unit of `log2_size`. Returns `merge_flag`."""
    if decision(parser, _MERGE_FLAG):
        merge_idx(parser)
        return True
    inter_pred_idc = 0
    if parser.slice_type == B_SLICE:
        may_use_both = log2_size > 3 or parser.partitions == 1
        if may_use_both and decision(parser, _INTER_PRED_IDC + parser.log2_ctb_size - log2_size):
            inter_pred_idc = _PRED_BI
        else:
            inter_pred_idc = decision(parser, _INTER_PRED_IDC + 4)
    for side in range(2):
        if inter_pred_idc != 1 - side:
            _ref_idx(parser, parser.references[side] - 1)
            if not (side and inter_pred_idc == _PRED_BI and parser.slice_mvd_l1_zero):
                _mvd_coding(parser)
            decision(parser, _MVP_FLAG)
    return False


@compiled
def _ref_idx(parser: Parser, most: int) -> None:
    for value in range(most):
        if not (decision(parser, _REF_IDX + value) if value < 2 else bypass(parser, 1)):
            return


@compiled
def _mvd_coding(parser: Parser) -> None:
    nonzero_x = decision(parser, _ABS_MVD_GREATER)
    nonzero_y = decision(parser, _ABS_MVD_GREATER)
    large_x = decision(parser, _ABS_MVD_GREATER + 1) if nonzero_x else 0
    large_y = decision(parser, _ABS_MVD_GREATER + 1) if nonzero_y else 0
    for nonzero, large in ((nonzero_x, large_x), (nonzero_y, large_y)):
        if large:
            exp_golomb(parser, 1)  # abs_mvd_minus2
        bypass(parser, nonzero)  # mvd_sign_flag
