"""The sequence parameter set (7.3.2.2), with profile, tier and level (7.3.3)."""

from vsr.hevc.bits import Bits, in_range
from vsr.hevc.errors import UnsupportedStream
from vsr.hevc.headers.reference_sets import ReferenceSet, st_ref_pic_set
from vsr.hevc.headers.scaling_lists import ScalingLists, scaling_list_data
from vsr.hevc.headers.usability import vui_parameters

# The limits of the highest level, which also bound what a file can make us allocate.
LONGEST_SIDE = 16888
_MOST_SAMPLES = 35_651_584

_CHROMA_FORMATS = ("monochrome (4:0:0)", "4:2:0", "4:2:2", "4:4:4")
_PROFILES_WITHOUT_EXTENSIONS = (1, 2, 3)
# In the order of their flags. None marks a tool that changes neither syntax nor residuals.
_RANGE_EXTENSION_TOOLS = (
    "transform skip rotation",
    "transform skip contexts",
    "implicit residual DPCM",
    "explicit residual DPCM",
    "extended precision",
    None,
    None,
    "persistent Rice adaptation",
    "CABAC bypass alignment",
)


class SequenceParameters:
    """What parsing needs of one set. Sizes are in luma samples."""

    def __init__(self, bits: Bits) -> None:
        bits.unsigned("sps_video_parameter_set_id", 4)
        sub_layers = bits.index("sps_max_sub_layers_minus1", 7) + 1
        bits.flag("sps_temporal_id_nesting_flag")
        profile = _profile_tier_level(bits, sub_layers)
        self.id = bits.golomb("sps_seq_parameter_set_id", 15)
        self._picture_format(bits)
        self.log2_max_poc_lsb = bits.golomb("log2_max_pic_order_cnt_lsb_minus4", 12) + 4
        for _ in range(sub_layers if bits.flag("sps_sub_layer_ordering_info_present_flag") else 1):
            bits.golomb("sps_max_dec_pic_buffering_minus1")
            bits.golomb("sps_max_num_reorder_pics")
            bits.golomb("sps_max_latency_increase_plus1")
        self._block_sizes(bits)
        self.scaling_lists: ScalingLists | None = None
        if bits.flag("scaling_list_enabled_flag"):
            sent = bits.flag("sps_scaling_list_data_present_flag")
            self.scaling_lists = scaling_list_data(bits) if sent else ScalingLists({})
        self.amp_enabled = bits.flag("amp_enabled_flag")
        self.sao_enabled = bits.flag("sample_adaptive_offset_enabled_flag")
        self._pcm(bits)
        self._references(bits)
        bits.flag("strong_intra_smoothing_enabled_flag")
        self.may_have_extensions = profile not in _PROFILES_WITHOUT_EXTENSIONS
        if self.may_have_extensions:
            if bits.flag("vui_parameters_present_flag"):
                vui_parameters(bits, sub_layers)
            _refuse_extension_tools(bits)

    @property
    def ctb_columns(self) -> int:
        return -(-self.width >> self.log2_ctb_size)

    @property
    def ctb_rows(self) -> int:
        return -(-self.height >> self.log2_ctb_size)

    def _picture_format(self, bits: Bits) -> None:
        if (chroma := _CHROMA_FORMATS[bits.golomb("chroma_format_idc", 3)]) != "4:2:0":
            raise UnsupportedStream(f"it is {chroma}, and only 4:2:0 is read")
        self.width = bits.golomb("pic_width_in_luma_samples", LONGEST_SIDE)
        self.height = bits.golomb("pic_height_in_luma_samples", LONGEST_SIDE)
        in_range("PicSizeInSamplesY", self.width * self.height, 1, _MOST_SAMPLES)
        cropped = bits.flag("conformance_window_flag")
        left, right, top, bottom = (
            2 * bits.golomb("conf_win_offset") if cropped else 0 for _ in range(4)
        )
        #: The rows and columns that are shown.
        self.window = (
            slice(top, in_range("the cropped height", self.height - bottom, top + 1, self.height)),
            slice(left, in_range("the cropped width", self.width - right, left + 1, self.width)),
        )
        self.bit_depth = bits.golomb("bit_depth_luma_minus8", 8) + 8
        self.chroma_bit_depth = bits.golomb("bit_depth_chroma_minus8", 8) + 8
        if (depth := max(self.bit_depth, self.chroma_bit_depth)) > 10:
            raise UnsupportedStream(f"it has {depth} bits, and only 8 to 10 are read")

    def _block_sizes(self, bits: Bits) -> None:
        self.log2_min_cb_size = bits.golomb("log2_min_luma_coding_block_size_minus3", 3) + 3
        larger = bits.golomb("log2_diff_max_min_luma_coding_block_size")
        self.log2_ctb_size = in_range("CtbLog2SizeY", self.log2_min_cb_size + larger, 4, 6)
        remainder = (self.width | self.height) % (1 << self.log2_min_cb_size)
        in_range("the picture's size modulo MinCbSizeY", remainder, 0, 0)
        self.log2_min_tb_size = 2 + bits.golomb(
            "log2_min_luma_transform_block_size_minus2", self.log2_min_cb_size - 3
        )
        self.log2_max_tb_size = self.log2_min_tb_size + bits.golomb(
            "log2_diff_max_min_luma_transform_block_size",
            min(self.log2_ctb_size, 5) - self.log2_min_tb_size,
        )
        self.max_transform_depth_inter = bits.golomb("max_transform_hierarchy_depth_inter", 4)
        self.max_transform_depth_intra = bits.golomb("max_transform_hierarchy_depth_intra", 4)

    def _pcm(self, bits: Bits) -> None:
        self.pcm_bit_depth = self.pcm_chroma_bit_depth = 0
        self.log2_min_pcm_size = self.log2_max_pcm_size = 0
        if bits.flag("pcm_enabled_flag"):
            self.pcm_bit_depth = bits.unsigned("pcm_sample_bit_depth_luma_minus1", 4) + 1
            self.pcm_chroma_bit_depth = bits.unsigned("pcm_sample_bit_depth_chroma_minus1", 4) + 1
            in_range("PcmBitDepthY", self.pcm_bit_depth, 1, self.bit_depth)
            smallest = bits.golomb("log2_min_pcm_luma_coding_block_size_minus3", 2) + 3
            larger = bits.golomb("log2_diff_max_min_pcm_luma_coding_block_size", 5 - smallest)
            self.log2_min_pcm_size, self.log2_max_pcm_size = smallest, smallest + larger
            bits.flag("pcm_loop_filter_disabled_flag")

    def _references(self, bits: Bits) -> None:
        self.reference_sets: list[ReferenceSet] = []
        for _ in range(bits.golomb("num_short_term_ref_pic_sets", 64)):
            self.reference_sets.append(st_ref_pic_set(bits, self.reference_sets, in_slice=False))
        self.long_term_references = bits.flag("long_term_ref_pics_present_flag")
        self.long_term_used: list[bool] = []
        if self.long_term_references:
            for _ in range(bits.golomb("num_long_term_ref_pics_sps", 32)):
                bits.unsigned("lt_ref_pic_poc_lsb_sps", self.log2_max_poc_lsb)
                self.long_term_used.append(bits.flag("used_by_curr_pic_lt_sps_flag"))
        self.temporal_mvp_enabled = bits.flag("sps_temporal_mvp_enabled_flag")


def _profile_tier_level(bits: Bits, sub_layers: int) -> int:
    bits.unsigned("general_profile_space, general_tier_flag", 3)
    general_profile_idc = bits.unsigned("general_profile_idc", 5)
    bits.unsigned("general_profile_compatibility_flag to general_level_idc", 88)
    present = [
        (bits.flag("sub_layer_profile_present_flag"), bits.flag("sub_layer_level_present_flag"))
        for _ in range(sub_layers - 1)
    ]
    if present:
        bits.unsigned("reserved_zero_2bits", 2 * (8 - len(present)))
    for has_profile, has_level in present:
        bits.unsigned(
            "sub_layer_profile_space to sub_layer_level_idc", 88 * has_profile + 8 * has_level
        )
    return general_profile_idc


def _refuse_extension_tools(bits: Bits) -> None:
    """The profile alone says little: x265 labels plain all-intra streams as range extensions."""
    if not bits.flag("sps_extension_present_flag"):
        return
    has_range_extension = bits.flag("sps_range_extension_flag")
    bits.unsigned("sps_multilayer_extension_flag, sps_3d_extension_flag", 2)
    if bits.flag("sps_scc_extension_flag"):
        raise UnsupportedStream("it uses screen content coding")
    bits.unsigned("sps_extension_4bits", 4)
    for tool in _RANGE_EXTENSION_TOOLS if has_range_extension else ():
        if bits.flag("sps_range_extension") and tool:
            raise UnsupportedStream(f"it uses {tool}, a range extension")
