import math

import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from vsr.ops.jubw import jubw


def by_the_equations(image, flow, scale):
    height, width = image.shape
    result = torch.zeros(3, *flow.shape[1:], dtype=flow.dtype)
    for y in range(height * scale):
        for x in range(width * scale):
            source_x = (x + float(flow[0, y, x]) + 0.5) / scale - 0.5
            source_y = (y + float(flow[1, y, x]) + 0.5) / scale - 0.5
            column, row = math.floor(source_x + 0.5), math.floor(source_y + 0.5)
            if 0 <= column < width and 0 <= row < height:
                values = [image[row, column], column - source_x, row - source_y]
                result[:, y, x] = torch.tensor(values, dtype=flow.dtype)
    return result


@given(st.integers(1, 4), st.integers(1, 4), st.integers(1, 4), st.integers(0, 99))
def test_matches_the_equations_pixel_by_pixel(height, width, scale, seed):
    torch.manual_seed(seed)
    images = 0.1 + torch.rand(2, 1, height, width, dtype=torch.float64)
    flow = 3 * torch.randn(2, 2, height * scale, width * scale, dtype=torch.float64)
    values, distances, inside = jubw(images, flow, scale)
    expected = torch.stack([by_the_equations(images[n, 0], flow[n], scale) for n in range(2)])
    torch.testing.assert_close(torch.cat([values, distances], 1), expected)
    assert torch.equal(inside, expected[:, :1] > 0)


def test_without_motion_it_is_nearest_neighbour_enlargement():
    images = torch.rand(1, 3, 3, 5)
    values, distances, _ = jubw(images, torch.zeros(1, 2, 12, 20), 4)
    assert torch.equal(values, torch.nn.functional.interpolate(images, scale_factor=4))
    assert distances[0, 0, 0, :4].tolist() == [0.375, 0.125, -0.125, -0.375]


def test_gradients_reach_the_images_and_through_the_distances_the_flow():
    images = torch.rand(1, 2, 3, 3, dtype=torch.float64, requires_grad=True)
    flow = torch.randn(1, 2, 6, 6, dtype=torch.float64, requires_grad=True)
    assert torch.autograd.gradcheck(lambda *x: torch.cat(jubw(*x, 2)[:2], 1), (images, flow))
    _, distances, inside = jubw(images, flow, 2)
    assert torch.equal(torch.autograd.grad(distances.sum(), flow)[0], -0.5 * inside.expand_as(flow))


@pytest.mark.parametrize("wild", [math.nan, math.inf, -1e30])
def test_a_wild_flow_lands_outside(wild):
    assert not any(
        part.any() for part in jubw(torch.ones(1, 1, 2, 2), torch.full((1, 2, 4, 4), wild), 2)
    )


def test_a_flow_of_the_wrong_size_is_named():
    with pytest.raises(ValueError, match=r"\[1, 2, 8, 8\], got \(1, 2, 2, 2\)"):
        jubw(torch.ones(1, 1, 2, 2), torch.zeros(1, 2, 2, 2), 4)
