"""Takes 3x3 filters to Winograd's 36 positions, `G g G^T`, and their gradients back."""

import numpy as np

from vsr.ops.cpu.block_product import COLUMNS
from vsr.ops.cpu.support.compiled import Floats, compiled, zeros
from vsr.ops.cpu.support.vectors import WIDE_LANES, load_wide, store, store_part, wide_constant
from vsr.ops.cpu.winograd.transforms import SQUARE_FILTER

_TRANSFORM = SQUARE_FILTER.astype(np.float32)


@compiled
def transformed(weight: Floats, turned: bool, like: Floats, depth: int) -> Floats:
    """`[36, inputs / depth, outputs padded to COLUMNS]`. With `turned`, those of the adjoint.

    Each element has the type of `like`, and holds `depth` inputs: one, or a pair.
    """
    outputs, inputs = (weight.shape[1], weight.shape[0]) if turned else weight.shape[:2]
    rows, padded = -(-inputs // depth), outputs + -outputs % COLUMNS
    filters = zeros(36 * rows * padded, like).reshape(36, rows, padded)
    taps, flat = np.zeros((9, padded), np.float32), weight.reshape(len(weight), -1, 9)
    for source in range(inputs):
        for target in range(outputs):
            for tap in range(9):
                taps[tap, target] = (
                    flat[source, target, 8 - tap] if turned else flat[target, source, tap]
                )
        for column in range(0, padded, WIDE_LANES):
            for position in range(36):
                total = wide_constant(0)
                for tap in range(9):
                    share = wide_constant(_TRANSFORM[position, tap])
                    total = total + share * load_wide(taps, tap * padded + column)
                at = (position * rows + source // depth) * padded + column
                store_part(filters, at, total, source % depth == 1)
    return filters


@compiled
def weight_gradient(filters: Floats, outputs: int, inputs: int) -> Floats:
    """The adjoint of `transformed`. Both channel axes of `filters` may be padded."""
    _, rows, padded = filters.shape
    near = np.empty((36, WIDE_LANES), np.float32)  # in `filters` they share a set of the cache
    weight, taps = np.empty((outputs, inputs, 9), np.float32), np.empty((9, padded), np.float32)
    for source in range(inputs):
        for column in range(0, padded, WIDE_LANES):
            for position in range(36):
                part = load_wide(filters, (position * rows + source) * padded + column)
                store(near, position * WIDE_LANES, part)
            for tap in range(9):
                total = wide_constant(0)
                for position in range(36):
                    part = load_wide(near, position * WIDE_LANES)
                    total = total + wide_constant(_TRANSFORM[position, tap]) * part
                store(taps, tap * padded + column, total)
        for target in range(outputs):
            for tap in range(9):
                weight[target, source, tap] = taps[tap, target]
    return weight.reshape(outputs, inputs, 3, 3)
