import cv2
import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from vsr.ops.resampling.kernels import BICUBIC, BILINEAR, LANCZOS
from vsr.ops.resize import enlarge, resize


@pytest.mark.parametrize("scale", [2, 3, 4])
@pytest.mark.parametrize("name", ["butterfly", "woman"])
def test_reproduces_matlab(shared, name, scale):
    test = shared / "data/test"
    source = cv2.imread(str(next((test / "set5").glob(f"{name}*"))))
    expected = cv2.imread(str(next((test / "resize_oracle").glob(f"{name}*{scale}*"))))
    height, width = expected.shape[:2]
    picture = torch.from_numpy(source[: height * scale, : width * scale]).permute(2, 0, 1).double()
    for size in ((height, width * scale), (height, width)):  # MATLAB rounds after each pass
        picture = (resize(picture, size) + 0.5 + 1e-9).floor().clamp(0, 255)
    difference = np.abs(picture.permute(1, 2, 0).numpy() - expected)
    assert difference.max() <= (scale == 3)  # thirds put exact ties at the mercy of rounding
    assert difference.mean() < 1e-3


@given(
    sides=st.tuples(*[st.integers(60, 400)] * 4),
    kernel=st.sampled_from(
        [(BICUBIC, Image.BICUBIC), (LANCZOS, Image.LANCZOS), (BILINEAR, Image.BILINEAR)]
    ),
)
def test_matches_pillow_away_from_the_borders(sides, kernel):
    height, width, new_height, new_width = sides
    picture = torch.rand(height, width)
    expected = np.asarray(
        Image.fromarray(picture.numpy()).resize((new_width, new_height), kernel[1])
    )
    resized = resize(picture, (new_height, new_width), kernel[0]).numpy()
    np.testing.assert_allclose(resized[22:-22, 22:-22], expected[22:-22, 22:-22], atol=2e-5)


@given(sides=st.tuples(*[st.integers(1, 300)] * 4))
def test_keeps_a_flat_picture_flat(sides):
    resized = resize(torch.full((2, *sides[:2]), 0.3), sides[2:], LANCZOS)
    torch.testing.assert_close(resized, torch.full((2, *sides[2:]), 0.3))


def test_shift_moves_the_sampling_positions():
    ramp = torch.arange(20.0).expand(8, 20)
    shifted = resize(ramp, (8, 20), shift=(0, 0.25))
    torch.testing.assert_close(shifted[:, 2:-2], ramp[:, 2:-2] + 0.25)


def test_a_size_first_seen_in_inference_mode_can_be_trained_on():
    with torch.inference_mode():
        enlarge(torch.rand(7, 13), 3)
    picture = torch.rand(7, 13, requires_grad=True)
    enlarge(picture, 3).sum().backward()
    assert picture.grad.sum() == pytest.approx(7 * 13 * 9)
