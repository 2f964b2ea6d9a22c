"""Scaling lists (7.3.4), which change the quantiser's step from one coefficient to the next."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vsr.hevc.bits import Bits, in_range
from vsr.hevc.tables import DEFAULT_INTER_LIST, DEFAULT_INTRA_LIST, DIAGONAL, SCAN_ORDER

FLAT = 16
_INTRA_LUMA, _INTER_LUMA = 0, 3


@dataclass(frozen=True)
class ScalingLists:
    """The lists that were sent, as (DC value, entries) by (sizeId, matrixId). Others default."""

    sent: dict[tuple[int, int], tuple[int, list[int]]]

    def get(self, size_id: int, matrix_id: int) -> tuple[int, list[int]]:
        default = DEFAULT_INTRA_LIST if matrix_id < _INTER_LUMA else DEFAULT_INTER_LIST
        return self.sent.get((size_id, matrix_id), (FLAT, default if size_id else [FLAT] * 16))

    def luma_factors(self, log2_size: int, intra: bool) -> NDArray[np.int64]:
        """`ScalingFactor` of one transform size, as `[y, x]`."""
        dc, entries = self.get(log2_size - 2, _INTRA_LUMA if intra else _INTER_LUMA)
        log2_side = min(log2_size, 3)
        x, y = SCAN_ORDER[log2_side, DIAGONAL, : len(entries)].T
        factors = np.zeros((1 << log2_side, 1 << log2_side), np.int64)
        factors[y, x] = entries
        if repeats := log2_size - log2_side:
            factors = factors.repeat(1 << repeats, 0).repeat(1 << repeats, 1)
            factors[0, 0] = dc
        return factors


def scaling_list_data(bits: Bits) -> ScalingLists:
    """7.3.4."""
    lists = ScalingLists({})
    for size_id in range(4):
        stride = 3 if size_id == 3 else 1
        for matrix_id in range(0, 6, stride):
            if bits.flag("scaling_list_pred_mode_flag"):
                lists.sent[size_id, matrix_id] = _explicit_list(bits, size_id)
            elif delta := bits.golomb("scaling_list_pred_matrix_id_delta", matrix_id // stride):
                lists.sent[size_id, matrix_id] = lists.get(size_id, matrix_id - delta * stride)
    return lists


def _explicit_list(bits: Bits, size_id: int) -> tuple[int, list[int]]:
    dc = 8 + (bits.signed_golomb("scaling_list_dc_coef_minus8", -7, 247) if size_id > 1 else 0)
    entries, value = [], dc
    for _ in range(64 if size_id else 16):
        value = (value + bits.signed_golomb("scaling_list_delta_coef", -128, 127)) % 256
        entries.append(in_range("ScalingList", value, 1, 255))
    return dc, entries
