"""Compiled CPU loops for the stationary wavelet transform. They release the GIL.

Each function is one level on one `[H, W]` picture. `filters` is `[2, taps]` (low, high), and tap
`k` reads the pixel `shifts[k]` further on, wrapping around. Both passes are done a row at a time,
so that what lies between them stays in the cache.
"""

import numpy as np
from numpy.typing import NDArray

from vsr.ops.cpu.support.compiled import Floats, compiled

Shifts = NDArray[np.int64]


@compiled
def _repeat(row: Floats) -> None:
    """Copy the first half of `row` to the second, so that a slice can wrap around."""
    half = len(row) // 2
    first, second = row[:half], row[half:]
    for x in range(half):
        second[x] = first[x]


@compiled
def _split(
    first: Floats, second: Floats, filters: Floats, k: int, low: Floats, high: Floats
) -> None:
    """Add the share of taps `k` and `k + 1`, which read `first` and `second`, to both bands."""
    a, b, c, d = filters[0, k], filters[0, k + 1], filters[1, k], filters[1, k + 1]
    for x in range(len(first)):
        one, other = first[x], second[x]
        low[x] += a * one + b * other
        high[x] += c * one + d * other


@compiled
def _merge(low: Floats, high: Floats, filters: Floats, k: int, merged: Floats) -> None:
    a, b = filters[0, k], filters[1, k]
    for x in range(len(low)):
        merged[x] += a * low[x] + b * high[x]


@compiled
def analyse(image: Floats, filters: Floats, shifts: Shifts, bands: Floats) -> None:
    """Fill `bands`, `[4, H, W]`: band `2 * i + j` has filter `i` down and filter `j` across."""
    height, width = image.shape
    rows = np.empty((2, 2 * width), np.float32)
    for y in range(height):
        rows[:] = 0
        for k in range(0, len(shifts), 2):
            first, second = image[(y + shifts[k]) % height], image[(y + shifts[k + 1]) % height]
            _split(first, second, filters, k, rows[0], rows[1])
        for i in range(2):
            row, low, high = rows[i], bands[2 * i, y], bands[2 * i + 1, y]
            _repeat(row)
            low[:], high[:] = 0, 0
            for k in range(0, len(shifts), 2):
                p, q = shifts[k] % width, shifts[k + 1] % width
                _split(row[p : p + width], row[q : q + width], filters, k, low, high)


@compiled
def synthesise(
    coarse: Floats, details: Floats, filters: Floats, shifts: Shifts, image: Floats
) -> None:
    """The transpose of `analyse`, from its band 0 and its other three."""
    height, width = image.shape
    rows = np.empty((2, 2 * width), np.float32)
    for y in range(height):
        rows[:] = 0
        for k in range(len(shifts)):
            source = (y - shifts[k]) % height
            _merge(coarse[source], details[1, source], filters, k, rows[0])
            _merge(details[0, source], details[2, source], filters, k, rows[1])
        _repeat(rows[0])
        _repeat(rows[1])
        image[y] = 0
        for k in range(len(shifts)):
            p = -shifts[k] % width
            _merge(rows[0, p : p + width], rows[1, p : p + width], filters, k, image[y])
