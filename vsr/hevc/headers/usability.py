"""Video usability information (E.2). It is read only to reach the extension flags behind it."""

from vsr.hevc.bits import Bits

_EXTENDED_SAR = 255


def vui_parameters(bits: Bits, sub_layers: int) -> None:
    """E.2.1."""
    has_aspect_ratio = bits.flag("aspect_ratio_info_present_flag")
    if has_aspect_ratio and bits.unsigned("aspect_ratio_idc", 8) == _EXTENDED_SAR:
        bits.unsigned("sar_width, sar_height", 32)
    if bits.flag("overscan_info_present_flag"):
        bits.flag("overscan_appropriate_flag")
    if bits.flag("video_signal_type_present_flag"):
        bits.unsigned("video_format, video_full_range_flag", 4)
        if bits.flag("colour_description_present_flag"):
            bits.unsigned("colour_primaries to matrix_coeffs", 24)
    if bits.flag("chroma_loc_info_present_flag"):
        bits.golomb("chroma_sample_loc_type_top_field")
        bits.golomb("chroma_sample_loc_type_bottom_field")
    bits.unsigned("neutral_chroma_indication_flag to frame_field_info_present_flag", 3)
    if bits.flag("default_display_window_flag"):
        for _ in range(4):
            bits.golomb("def_disp_win_offset")
    if bits.flag("vui_timing_info_present_flag"):
        bits.unsigned("vui_num_units_in_tick, vui_time_scale", 64)
        if bits.flag("vui_poc_proportional_to_timing_flag"):
            bits.golomb("vui_num_ticks_poc_diff_one_minus1")
        if bits.flag("vui_hrd_parameters_present_flag"):
            _hrd_parameters(bits, sub_layers)
    if bits.flag("bitstream_restriction_flag"):
        bits.unsigned("tiles_fixed_structure_flag to restricted_ref_pic_lists_flag", 3)
        for _ in range(5):
            bits.golomb("min_spatial_segmentation_idc to log2_max_mv_length_vertical")


def _hrd_parameters(bits: Bits, sub_layers: int) -> None:
    """E.2.2 and E.2.3."""
    count = int(bits.flag("nal_hrd_parameters_present_flag"))
    count += bits.flag("vcl_hrd_parameters_present_flag")
    sub_pictures = count > 0 and bits.flag("sub_pic_hrd_params_present_flag")
    if sub_pictures:
        bits.unsigned("tick_divisor_minus2 to dpb_output_delay_du_length_minus1", 19)
    if count:
        bits.unsigned("bit_rate_scale to dpb_output_delay_length_minus1", 23 + 4 * sub_pictures)
    for _ in range(sub_layers):
        low_delay = False
        if bits.flag("fixed_pic_rate_general_flag") or bits.flag("fixed_pic_rate_within_cvs_flag"):
            bits.golomb("elemental_duration_in_tc_minus1")
        else:
            low_delay = bits.flag("low_delay_hrd_flag")
        buffers = 1 if low_delay else bits.golomb("cpb_cnt_minus1", 31) + 1
        for _ in range(count * buffers):
            for _ in range(4 if sub_pictures else 2):
                bits.golomb("bit_rate_value_minus1 to bit_rate_du_value_minus1")
            bits.flag("cbr_flag")
