import math

import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from torch.nn import functional

from vsr.ops.splat import splat


def sample_backwards(fine, flow):
    height, width = flow.shape[-2:]
    x = (torch.arange(width) + 0.5 + flow[:, 0]) / width
    y = (torch.arange(height)[:, None] + 0.5 + flow[:, 1]) / height
    return functional.grid_sample(fine, 2 * torch.stack([x, y], -1) - 1, align_corners=False)


@given(st.integers(1, 7), st.integers(1, 7), st.integers(1, 4), st.integers(0, 99))
def test_is_the_adjoint_of_bilinear_sampling(height, width, scale, seed):
    torch.manual_seed(seed)
    coarse = torch.randn(2, 3, height, width, dtype=torch.float64)
    fine = torch.randn(2, 3, height * scale, width * scale, dtype=torch.float64)
    flow = 2 * torch.randn(2, 2, height, width, dtype=torch.float64)
    torch.testing.assert_close(
        (splat(coarse, flow, scale) * fine).sum(), (coarse * sample_backwards(fine, flow)).sum()
    )


def test_a_pixel_lands_on_its_centre_and_leaves_holes():
    images, flow = torch.zeros(1, 1, 2, 2), torch.zeros(1, 2, 2, 2)
    images[..., 0, 0], flow[:, 0] = 1, 0.625
    expected = torch.zeros(8, 8)
    expected[1:3, 4] = 0.5
    assert torch.equal(splat(images, flow, 4)[0, 0], expected)


def test_gradcheck():
    images = torch.rand(1, 2, 3, 4, dtype=torch.float64, requires_grad=True)
    flow = torch.randn(1, 2, 3, 4, dtype=torch.float64, requires_grad=True)
    assert torch.autograd.gradcheck(lambda *x: splat(*x, 2), (images, flow))


@pytest.mark.parametrize("wild", [math.nan, math.inf, -1e30])
def test_a_wild_flow_is_dropped(wild):
    assert not splat(torch.ones(1, 1, 2, 2), torch.full((1, 2, 2, 2), wild), 2).any()
