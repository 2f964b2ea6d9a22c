"""The three transforms of F(4, 3) along one axis, at the points 0, +-a, +-b and infinity.

With `a b = 1` they cost as little as at the usual 1 and 2, and magnify rounding errors half as
much, which is what makes products in bf16 usable.
"""

import numpy as np

from vsr.ops.cpu.block_product import Strided
from vsr.ops.cpu.support.compiled import inlined
from vsr.ops.cpu.support.vectors import Vector
from vsr.ops.cpu.support.vectors import load_wide as load
from vsr.ops.cpu.support.vectors import wide_constant as constant

_A, _B = 1 / 1.5, 1.5
_POINTS = np.array([0, _A, -_A, _B, -_B])
_SPANS = (_POINTS[:, None] - _POINTS + np.eye(5)).prod(1, keepdims=True)

#: `G`, for the taps of a filter.
FILTER = np.vstack([_POINTS[:, None] ** np.arange(3) / _SPANS, [0, 0, 1]])
#: `G g G^T`, from a filter's nine taps to its 36 positions.
SQUARE_FILTER = np.kron(FILTER, FILTER)
#: The most by which `analyse` can magnify the largest of its pixels.
MOST_GAIN = (1 + _B**2) * (1 + _A)


@inlined
def analyse(source: Strided) -> tuple[Vector, ...]:
    """`B^T`, for six pixels."""
    x, i, step = source
    d0, d1, d2 = load(x, i), load(x, i + step), load(x, i + 2 * step)
    d3, d4, d5 = load(x, i + 3 * step), load(x, i + 4 * step), load(x, i + 5 * step)
    a, b, aa, bb = constant(_A), constant(_B), constant(_A**2), constant(_B**2)
    even, odd, near, far = d4 - bb * d2, d3 - bb * d1, d4 - aa * d2, d3 - aa * d1
    first, last = d0 + even - aa * d2, d5 - aa * d3 - bb * far
    return first, even + a * odd, even - a * odd, near + b * far, near - b * far, last


@inlined
def synthesise(source: Strided) -> tuple[Vector, ...]:
    """`A^T`, from six products to four pixels."""
    x, i, step = source
    m0, m1, m2 = load(x, i), load(x, i + step), load(x, i + 2 * step)
    m3, m4, m5 = load(x, i + 3 * step), load(x, i + 4 * step), load(x, i + 5 * step)
    even, odd, near, far = m1 + m2, m1 - m2, m3 + m4, m3 - m4
    return (
        m0 + even + near,
        constant(_A) * odd + constant(_B) * far,
        constant(_A**2) * even + constant(_B**2) * near,
        m5 + constant(_A**3) * odd + constant(_B**3) * far,
    )


@inlined
def spread(source: Strided) -> tuple[Vector, ...]:
    """`A`, the adjoint of `synthesise`."""
    x, i, step = source
    y0, y1, y2, y3 = load(x, i), load(x, i + step), load(x, i + 2 * step), load(x, i + 3 * step)
    a, b, aa, bb = constant(_A), constant(_B), constant(_A**2), constant(_B**2)
    even, odd, near, far = y0 + aa * y2, y1 + aa * y3, y0 + bb * y2, y1 + bb * y3
    return y0, even + a * odd, even - a * odd, near + b * far, near - b * far, y3
