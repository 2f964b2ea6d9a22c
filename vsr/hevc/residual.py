"""From levels to the residual: scaling (8.6.2, 8.6.3) and the inverse transforms (8.6.4)."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vsr.hevc.headers.scaling_lists import FLAT
from vsr.hevc.picture import CELL, CODED, INTRA, LOSSLESS, PCM, CodedPicture, per_pixel
from vsr.hevc.tables import DCT_32, DST_4, LEVEL_SCALE

_LOG2_SIZES = range(2, 6)
_UNIT_STEP = FLAT * 64  # the scale of QP 4 without scaling lists


def quantiser_steps(picture: CodedPicture, qp: NDArray[Any] | None = None) -> NDArray[np.float32]:
    """Each coefficient's step under an orthonormal transform, in sample values; 0 if lossless.

    `qp` replaces the picture's own map.
    """
    steps = _scales(picture, picture.qp if qp is None else qp).astype(np.float32) / _UNIT_STEP
    return steps * per_pixel(~picture.has(LOSSLESS | PCM))


def residual(picture: CodedPicture) -> NDArray[np.int64]:
    """What the decoder adds to its prediction, exactly, over the coded picture."""
    scaled = picture.levels * _scales(picture, picture.qp)
    result = (picture.levels * per_pixel(picture.has(LOSSLESS))).astype(np.int64)
    final_shift = 20 - picture.bit_depth
    for log2_size, matrix, cells in _transforms(picture):
        units = _units(cells & picture.has(CODED) & ~picture.has(LOSSLESS), log2_size)
        scaling_shift = picture.bit_depth + log2_size - 5
        values = _to_16_bits(_rounded(blocks(scaled, log2_size)[units], scaling_shift))
        if matrix is None:
            values <<= 7
        else:
            values = _to_16_bits(_rounded(matrix.T @ values, 7)) @ matrix
        blocks(result, log2_size)[units] = _rounded(values, final_shift)
    return result


def prediction(picture: CodedPicture, decoded: NDArray[Any]) -> NDArray[np.int64]:
    """The prediction of the shown part, given its `decoded` luma.

    It is exact when the loop filters are off, except where the picture saturates.
    """
    return decoded.astype(np.int64) - residual(picture)[picture.window]


def _scales(picture: CodedPicture, qp: NDArray[Any]) -> NDArray[np.int64]:
    shifted = qp.astype(np.int64) + 6 * (picture.bit_depth - 8)
    scales = per_pixel(LEVEL_SCALE[shifted % 6] << shifted // 6)
    if picture.scaling_lists is None:
        return scales * FLAT
    for log2_size in _LOG2_SIZES:
        for intra in (False, True):
            cells = (picture.log2_size == log2_size) & (picture.has(INTRA) == intra)
            factors = picture.scaling_lists.luma_factors(log2_size, intra)
            blocks(scales, log2_size)[_units(cells, log2_size)] *= factors
    return scales


def _transforms(
    picture: CodedPicture,
) -> Iterator[tuple[int, NDArray[np.int64] | None, NDArray[np.bool_]]]:
    """Each transform's size and matrix, and the cells that use it."""
    yield 2, None, picture.untransformed
    yield 2, DST_4, picture.uses_dst
    uses_dct = ~picture.untransformed & ~picture.uses_dst
    for log2_size in _LOG2_SIZES:
        matrix = DCT_32[:: 32 >> log2_size, : 1 << log2_size]
        yield log2_size, matrix, uses_dct & (picture.log2_size == log2_size)


def blocks(plane: NDArray[Any], log2_size: int) -> NDArray[Any]:
    """A view of the whole blocks of `plane`, as `[rows, columns, side, side]`."""
    side = 1 << log2_size
    rows, columns = plane.shape[0] // side, plane.shape[1] // side
    return plane[: rows * side, : columns * side].reshape(rows, side, columns, side).swapaxes(1, 2)


def _units(cells: NDArray[np.bool_], log2_size: int) -> NDArray[np.bool_]:
    """A mask of cells as a mask of blocks."""
    return blocks(cells, log2_size - CELL.bit_length() + 1)[:, :, 0, 0]


def _rounded(values: NDArray[np.int64], shift: int) -> NDArray[np.int64]:
    return values + (1 << shift - 1) >> shift


def _to_16_bits(values: NDArray[np.int64]) -> NDArray[np.int64]:
    return values.clip(-32768, 32767)
