import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from skimage.metrics import peak_signal_noise_ratio, structural_similarity

from tests.helpers import moving_luma
from vsr.evaluation.metrics import BEST_PSNR, psnr, ssim


@given(height=st.integers(11, 60), width=st.integers(11, 60), noise=st.floats(1, 60))
def test_match_scikit_image(height, width, noise):
    truth = moving_luma(1, (height, width))[0]
    frame = np.random.default_rng(0).normal(truth, noise).clip(0, 255).astype(np.uint8)
    assert psnr(frame, truth) == pytest.approx(peak_signal_noise_ratio(truth, frame))
    expected = structural_similarity(
        frame, truth, gaussian_weights=True, use_sample_covariance=False
    )
    assert ssim(frame, truth) == pytest.approx(expected)


def test_equal_frames_have_a_finite_score():
    frame = moving_luma(1)[0]
    assert (psnr(frame, frame), ssim(frame, frame)) == (BEST_PSNR, pytest.approx(1))
