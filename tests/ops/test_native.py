import numpy as np
import pytest
import torch

from vsr.ops.degradation import Degradation
from vsr.ops.resampling.banded import Sampling
from vsr.ops.resampling.kernels import BICUBIC, LANCZOS
from vsr.ops.resampling.native import resampled


def enlarging(scale, kernel=BICUBIC):
    return lambda side: Sampling(side, side * scale, (1 / scale - 1) / 2, 1 / scale, kernel)


REDUCING = [Degradation.resizing(s, kernel) for s in (2, 3, 4) for kernel in ("bicubic", "box")]
MEANS = [Degradation.local_mean(side) for side in (3, 7)]


@pytest.mark.parametrize(
    "along", [*(each.along for each in REDUCING + MEANS), *map(enlarging, (2, 3, 4))]
)
def test_it_is_the_matrix_up_to_the_borders(along):
    rng = np.random.default_rng(0)
    for size in 12 * rng.integers(1, 5, (4, 2)):
        images, axes = rng.random((2, 3, *size)), [along(int(side)) for side in size]
        expected = axes[0].dense() @ images @ axes[1].dense().T
        np.testing.assert_allclose(resampled(torch.from_numpy(images), *axes), expected, atol=1e-9)


@pytest.mark.parametrize(
    "along",
    [
        enlarging(2, LANCZOS),
        Degradation.resizing(2, antialias=False).along,
        Degradation.resizing(2, "swscale").along,
        Degradation.box(2).along,
        Degradation.local_mean(4).along,
        Degradation.blur_down(2).along,
    ],
)
def test_any_other_filter_is_left_to_the_matrices(along):
    assert resampled(torch.rand(12, 12), along(12), along(12)) is None
