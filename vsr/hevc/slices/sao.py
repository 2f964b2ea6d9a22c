"""Sample adaptive offset syntax (7.3.8.3). The values are read past."""

from vsr.hevc.slices.cabac import bypass, decision, unary_bypass
from vsr.hevc.slices.state import Parser, compiled
from vsr.hevc.tables import first_context

_SAO_MERGE_FLAG = first_context("sao_merge_flag")
_SAO_TYPE_IDX = first_context("sao_type_idx")
_NOT_APPLIED, _BAND_OFFSET = 0, 1
_CR = 2


@compiled
def sao(parser: Parser) -> None:
    """One coding tree block's offsets."""
    if parser.left_ctb_available and decision(parser, _SAO_MERGE_FLAG):
        return
    if parser.above_ctb_available and decision(parser, _SAO_MERGE_FLAG):
        return
    sao_type_idx = _NOT_APPLIED
    for component in range(3):
        if not (parser.slice_sao_chroma if component else parser.slice_sao_luma):
            continue
        if component != _CR:
            sao_type_idx = 1 + bypass(parser, 1) if decision(parser, _SAO_TYPE_IDX) else 0
        if sao_type_idx == _NOT_APPLIED:
            continue
        depth, signs = parser.chroma_bit_depth if component else parser.bit_depth, 0
        for _ in range(4):
            sao_offset_abs = unary_bypass(parser, (1 << depth - 5) - 1)
            signs += sao_offset_abs > 0
        if sao_type_idx == _BAND_OFFSET:
            bypass(parser, signs + 5)  # sao_offset_sign, sao_band_position
        elif component != _CR:
            bypass(parser, 2)  # sao_eo_class
