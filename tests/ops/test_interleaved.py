import pytest
import torch
from torch.nn.functional import conv2d, pixel_shuffle

from vsr.ops.resampling.interleaved import interleaved_filter


@pytest.mark.parametrize(("scale", "side"), [(1, 9), (2, 9), (3, 9)])
@pytest.mark.parametrize("size", [(9, 9), (14, 47)])
def test_matches_torch(scale, side, size):
    images, taps = torch.randn(2, 1, *size), torch.randn(scale**2, 1, side, side)
    expected = pixel_shuffle(conv2d(images, taps), scale)
    assert torch.allclose(interleaved_filter(images, taps), expected, atol=1e-4)
