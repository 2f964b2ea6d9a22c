import numpy as np
import pytest
import torch
from scipy import ndimage

from vsr.ops.laplacian import laplacian, laplacian_response

MASK = np.array([[1, 4, 1], [4, -20, 4], [1, 4, 1]]) / 6


@pytest.mark.parametrize("size", [(1, 1), (2, 5), (7, 6)])
def test_matches_scipy_and_is_symmetric(size):
    first, second = torch.randn(2, 1, 1, *size, dtype=torch.float64)
    assert np.allclose(laplacian(first)[0, 0], ndimage.convolve(first[0, 0], MASK, mode="nearest"))
    assert torch.isclose((laplacian(first) * second).sum(), (first * laplacian(second)).sum())


def test_response_is_the_gain_on_a_wave():
    wave = torch.cos(0.7 * torch.arange(9.0)[:, None] + 2.1 * torch.arange(9.0))
    gain = laplacian_response(torch.tensor([0.7]), torch.tensor([2.1]))
    inner = (..., slice(1, -1), slice(1, -1))
    assert torch.allclose(laplacian(wave[None, None])[inner], gain * wave[inner], atol=1e-5)
