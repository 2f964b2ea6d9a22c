"""The slice segment header (7.3.6)."""

from vsr.hevc.bits import Bits, NalUnit, in_range
from vsr.hevc.errors import DamagedStream
from vsr.hevc.headers.picture_parameters import PictureParameters, deblocking_control
from vsr.hevc.headers.reference_sets import MOST_REFERENCES, st_ref_pic_set
from vsr.hevc.headers.sequence_parameters import SequenceParameters

B_SLICE, P_SLICE, I_SLICE = range(3)


def segment_opening(bits: Bits, unit: NalUnit) -> tuple[bool, int]:
    """Whether the segment is a picture's first, and its picture parameter set's id."""
    first = bits.flag("first_slice_segment_in_pic_flag")
    if unit.is_random_access_point:
        bits.flag("no_output_of_prior_pics_flag")
    return first, bits.golomb("slice_pic_parameter_set_id", 63)


def segment_place(bits: Bits, sps: SequenceParameters, pps: PictureParameters) -> tuple[bool, int]:
    """For later segments: whether it depends on the one before, and its first block's address."""
    dependent = pps.dependent_slice_segments and bits.flag("dependent_slice_segment_flag")
    return dependent, bits.index("slice_segment_address", sps.ctb_columns * sps.ctb_rows)


def segment_closing(bits: Bits, pps: PictureParameters) -> int:
    """The offset of the segment's data. A reader that never jumps needs no entry points."""
    if (pps.tiles_enabled or pps.wavefronts) and (count := bits.golomb("num_entry_point_offsets")):
        bits.unsigned(
            "entry_point_offset_minus1", count * (bits.golomb("offset_len_minus1", 31) + 1)
        )
    if pps.header_extension:
        length = bits.golomb("slice_segment_header_extension_length", 256)
        bits.unsigned("slice_segment_header_extension_data_byte", 8 * length)
    count = 8 - bits.position % 8
    if bits.unsigned("byte_alignment", count) != 1 << count - 1:
        raise DamagedStream("a slice header does not end where it should")
    return bits.position // 8


class SliceHeader:
    """The part of the header that dependent segments inherit."""

    def __init__(
        self, bits: Bits, unit: NalUnit, sps: SequenceParameters, pps: PictureParameters
    ) -> None:
        bits.unsigned("slice_reserved_flag", pps.extra_slice_header_bits)
        self.type = bits.golomb("slice_type", 2)
        if pps.output_flag_present:
            bits.flag("pic_output_flag")
        self.poc_lsb, pictures_in_use, temporal_mvp = 0, 0, False
        if not unit.is_idr:
            self.poc_lsb = bits.unsigned("slice_pic_order_cnt_lsb", sps.log2_max_poc_lsb)
            pictures_in_use = _short_term_in_use(bits, sps) + _long_term_in_use(bits, sps)
            temporal_mvp = sps.temporal_mvp_enabled and bits.flag("slice_temporal_mvp_enabled_flag")
        self.sao_luma = sps.sao_enabled and bits.flag("slice_sao_luma_flag")
        self.sao_chroma = sps.sao_enabled and bits.flag("slice_sao_chroma_flag")
        #: The lengths of the reference lists that the slice has.
        self.references: list[int] = []
        self.mvd_l1_zero, self.init_type, self.merge_candidates = False, 0, 0
        if self.type != I_SLICE:
            self._inter_prediction(bits, pps, pictures_in_use, temporal_mvp)
        qp = pps.init_qp + bits.signed_golomb("slice_qp_delta")
        self.qp = in_range("SliceQpY", qp, -6 * (sps.bit_depth - 8), 51)
        if pps.slice_chroma_qp_offsets:
            bits.signed_golomb("slice_cb_qp_offset", -12, 12)
            bits.signed_golomb("slice_cr_qp_offset", -12, 12)
        overridden = pps.deblocking_override and bits.flag("deblocking_filter_override_flag")
        self.deblocking = deblocking_control(bits) if overridden else pps.deblocking
        if pps.filter_across_slices and (self.sao_luma or self.sao_chroma or self.deblocking):
            bits.flag("slice_loop_filter_across_slices_enabled_flag")

    def _inter_prediction(
        self, bits: Bits, pps: PictureParameters, pictures_in_use: int, temporal_mvp: bool
    ) -> None:
        bidirectional = self.type == B_SLICE
        self.references = pps.references[: 1 + bidirectional]
        if bits.flag("num_ref_idx_active_override_flag"):
            self.references = [
                bits.golomb("num_ref_idx_active_minus1", 14) + 1 for _ in self.references
            ]
        if pps.lists_modification_present and pictures_in_use > 1:
            for length in self.references:
                for _ in range(length if bits.flag("ref_pic_list_modification_flag") else 0):
                    bits.index("list_entry", pictures_in_use)
        self.mvd_l1_zero = bidirectional and bits.flag("mvd_l1_zero_flag")
        swapped = pps.cabac_init_present and bits.flag("cabac_init_flag")
        self.init_type = 2 if bidirectional != swapped else 1
        if temporal_mvp:
            from_l1 = bidirectional and not bits.flag("collocated_from_l0_flag")
            if self.references[from_l1] > 1:
                bits.golomb("collocated_ref_idx", self.references[from_l1] - 1)
        if pps.weighted_bipred if bidirectional else pps.weighted_pred:
            _pred_weight_table(bits, self.references)
        self.merge_candidates = 5 - bits.golomb("five_minus_max_num_merge_cand", 4)


def _short_term_in_use(bits: Bits, sps: SequenceParameters) -> int:
    sets = sps.reference_sets
    if bits.flag("short_term_ref_pic_set_sps_flag"):
        pictures = sets[bits.index("short_term_ref_pic_set_idx", len(sets))]
    else:
        pictures = st_ref_pic_set(bits, sets, in_slice=True)
    return sum(used for _, used in pictures)


def _long_term_in_use(bits: Bits, sps: SequenceParameters) -> int:
    if not sps.long_term_references:
        return 0
    listed, in_use = sps.long_term_used, 0
    num_long_term_sps = bits.golomb("num_long_term_sps", len(listed)) if listed else 0
    for index in range(num_long_term_sps + bits.golomb("num_long_term_pics", MOST_REFERENCES)):
        if index < num_long_term_sps:
            in_use += listed[bits.index("lt_idx_sps", len(listed))]
        else:
            bits.unsigned("poc_lsb_lt", sps.log2_max_poc_lsb)
            in_use += bits.flag("used_by_curr_pic_lt_flag")
        if bits.flag("delta_poc_msb_present_flag"):
            bits.golomb("delta_poc_msb_cycle_lt")
    return in_use


def _pred_weight_table(bits: Bits, references: list[int]) -> None:
    bits.golomb("luma_log2_weight_denom", 7)
    bits.signed_golomb("delta_chroma_log2_weight_denom", -7, 7)
    for length in references:
        luma = bits.unsigned("luma_weight_flag", length).bit_count()
        chroma = bits.unsigned("chroma_weight_flag", length).bit_count()
        for _ in range(2 * luma + 4 * chroma):
            bits.signed_golomb("a prediction weight or offset")
