import numpy as np
import pytest
import pywt
import torch
from hypothesis import given
from hypothesis import strategies as st

from vsr.errors import SettingError
from vsr.ops.proximal import hard_threshold, soft_threshold
from vsr.ops.wavelets import StationaryWavelets

NAMES = st.sampled_from(["haar", "db2", "db5", "sym4", "coif1"])
SIDES = st.integers(1, 24)


@given(NAMES, st.integers(1, 4), SIDES, SIDES)
def test_is_a_tight_frame_at_any_size(name, levels, height, width):
    wavelets, images = StationaryWavelets(name, levels), torch.randn(2, 1, height, width)
    bands = wavelets.forward(images)
    assert bands.shape == (2, 1, 3 * levels + 1, height, width)
    assert torch.allclose(wavelets.adjoint(bands), images, atol=1e-5)
    other = torch.randn_like(bands)
    assert torch.isclose((bands * other).sum(), (images * wavelets.adjoint(other)).sum(), atol=1e-3)


@pytest.mark.parametrize("dtype", [torch.float32, torch.float64], ids=["compiled", "portable"])
@pytest.mark.parametrize(("shrink", "mode"), [(hard_threshold, "hard"), (soft_threshold, "soft")])
def test_denoises_as_pywavelets_does(shrink, mode, dtype):
    image = torch.randn(32, 48, dtype=dtype)
    coarse, *levels = pywt.swt2(image.double().numpy(), "db5", 4, trim_approx=True)
    kept = [tuple(pywt.threshold(band, 0.8, mode) for band in level) for level in levels]
    result = StationaryWavelets("db5", 4).denoise(image, shrink, [0.8] * 4)
    assert np.allclose(result, pywt.iswt2([coarse, *kept], "db5"), atol=1e-5)


def test_band_scales_give_the_mean_l1_norm_over_all_shifts():
    wavelets, image = StationaryWavelets("db2", 2), torch.randn(16, 16)
    shifted = [np.roll(image.numpy(), shift, (0, 1)) for shift in np.ndindex(4, 4)]
    details = [pywt.wavedec2(each, "db2", "periodization", 2)[1:] for each in shifted]
    expected = np.mean([sum(np.abs(level).sum() for level in each) for each in details])
    result = (wavelets.forward(image).abs() * wavelets.band_scales()).sum()
    assert float(result) == pytest.approx(expected, rel=1e-4)


def test_compiled_and_portable_gradients_agree():
    wavelets, image = StationaryWavelets("db2", 2), torch.randn(2, 9, 7)
    gradients = []
    for each in (image.clone().requires_grad_(), image.double().requires_grad_()):
        wavelets.adjoint(wavelets.forward(each).sin()).square().sum().backward()
        gradients.append(each.grad.float())
    assert torch.allclose(*gradients, atol=1e-4)


@pytest.mark.parametrize(("name", "levels"), [("bior2.2", 1), ("db", 1), (None, 1), ("db5", 0)])
def test_refuses_what_is_no_tight_frame(name, levels):
    with pytest.raises(SettingError, match="wavelet"):
        StationaryWavelets(name, levels)
