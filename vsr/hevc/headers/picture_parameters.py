"""The picture parameter set (7.3.2.3), and the order of coding tree blocks in tiles (6.5.1)."""

from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from vsr.hevc.bits import Bits, in_range
from vsr.hevc.errors import DamagedStream, UnsupportedStream
from vsr.hevc.headers.scaling_lists import scaling_list_data
from vsr.hevc.headers.sequence_parameters import SequenceParameters


class PictureParameters:
    """What parsing needs of one set."""

    def __init__(self, bits: Bits) -> None:
        self.id = bits.golomb("pps_pic_parameter_set_id", 63)
        self.sequence_id = bits.golomb("pps_seq_parameter_set_id", 15)
        self.dependent_slice_segments = bits.flag("dependent_slice_segments_enabled_flag")
        self.output_flag_present = bits.flag("output_flag_present_flag")
        self.extra_slice_header_bits = bits.unsigned("num_extra_slice_header_bits", 3)
        self.sign_data_hiding = bits.flag("sign_data_hiding_enabled_flag")
        self.cabac_init_present = bits.flag("cabac_init_present_flag")
        self.references = [bits.golomb("num_ref_idx_default_active_minus1", 14) + 1 for _ in "01"]
        self.init_qp = bits.signed_golomb("init_qp_minus26", -74, 25) + 26
        bits.flag("constrained_intra_pred_flag")
        self.transform_skip_enabled = bits.flag("transform_skip_enabled_flag")
        self.cu_qp_delta_enabled = bits.flag("cu_qp_delta_enabled_flag")
        self.qp_delta_depth = (
            bits.golomb("diff_cu_qp_delta_depth", 3) if self.cu_qp_delta_enabled else 0
        )
        bits.signed_golomb("pps_cb_qp_offset", -12, 12)
        bits.signed_golomb("pps_cr_qp_offset", -12, 12)
        self.slice_chroma_qp_offsets = bits.flag("pps_slice_chroma_qp_offsets_present_flag")
        self.weighted_pred = bits.flag("weighted_pred_flag")
        self.weighted_bipred = bits.flag("weighted_bipred_flag")
        self.transquant_bypass_enabled = bits.flag("transquant_bypass_enabled_flag")
        self.tiles_enabled = bits.flag("tiles_enabled_flag")
        self.wavefronts = bits.flag("entropy_coding_sync_enabled_flag")
        self._tiles(bits)
        self.filter_across_slices = bits.flag("pps_loop_filter_across_slices_enabled_flag")
        self.deblocking_override, self.deblocking = False, True
        if bits.flag("deblocking_filter_control_present_flag"):
            self.deblocking_override = bits.flag("deblocking_filter_override_enabled_flag")
            self.deblocking = deblocking_control(bits)
        sent = bits.flag("pps_scaling_list_data_present_flag")
        self.scaling_lists = scaling_list_data(bits) if sent else None
        self.lists_modification_present = bits.flag("lists_modification_present_flag")
        bits.golomb("log2_parallel_merge_level_minus2", 4)
        self.header_extension = bits.flag("slice_segment_header_extension_present_flag")
        self._extension = bits.payload, bits.position

    def refuse_extension_tools(self) -> None:
        """For sequences whose profile allows extensions. Under other profiles they are ignored."""
        bits = Bits(self._extension[0])
        bits.position = self._extension[1]
        if not bits.flag("pps_extension_present_flag"):
            return
        has_range_extension = bits.flag("pps_range_extension_flag")
        bits.unsigned("pps_multilayer_extension_flag to pps_extension_4bits", 7)
        if not has_range_extension:
            return
        if self.transform_skip_enabled and bits.golomb("log2_max_transform_skip_block_size_minus2"):
            raise UnsupportedStream("it uses large transform skip blocks, a range extension")
        bits.flag("cross_component_prediction_enabled_flag")
        if bits.flag("chroma_qp_offset_list_enabled_flag"):
            raise UnsupportedStream("it uses chroma QP offset lists, a range extension")

    def tile_scan(self, sequence: SequenceParameters) -> NDArray[np.int64]:
        """For each block in coding order: its column and row, and the first ones of its tile."""
        columns = _boundaries(sequence.ctb_columns, self.tile_columns, self.column_widths)
        rows = _boundaries(sequence.ctb_rows, self.tile_rows, self.row_heights)
        y, x = np.indices((sequence.ctb_rows, sequence.ctb_columns)).reshape(2, -1)
        left = columns[np.searchsorted(columns, x, "right") - 1]
        top = rows[np.searchsorted(rows, y, "right") - 1]
        return np.stack([x, y, left, top], 1).astype(np.int64)[np.lexsort((x, y, left, top))]

    def _tiles(self, bits: Bits) -> None:
        self.tile_columns = self.tile_rows = 1
        self.column_widths: list[int] = []
        self.row_heights: list[int] = []
        if not self.tiles_enabled:
            return
        self.tile_columns = bits.golomb("num_tile_columns_minus1", 19) + 1
        self.tile_rows = bits.golomb("num_tile_rows_minus1", 21) + 1
        if not bits.flag("uniform_spacing_flag"):
            for _ in range(self.tile_columns - 1):
                self.column_widths.append(bits.golomb("column_width_minus1") + 1)
            for _ in range(self.tile_rows - 1):
                self.row_heights.append(bits.golomb("row_height_minus1") + 1)
        bits.flag("loop_filter_across_tiles_enabled_flag")


def deblocking_control(bits: Bits) -> bool:
    """Whether deblocking is on. The syntax is the same here and in a slice header."""
    if bits.flag("deblocking_filter_disabled_flag"):
        return False
    bits.signed_golomb("beta_offset_div2", -6, 6)
    bits.signed_golomb("tc_offset_div2", -6, 6)
    return True


def _boundaries(blocks: int, tiles: int, sizes: list[int]) -> NDArray[np.int64]:
    in_range("the number of tiles along a side", tiles, 1, blocks)
    if sum(sizes) >= blocks:
        raise DamagedStream("the tiles are larger than the picture")
    uniform = [index * blocks // tiles for index in range(tiles)]
    return np.array([0, *accumulate(sizes)] if sizes else uniform)
