import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from vsr.ops.warp import resize_flow, sample_grid, warp, warp_blocks

MODES = [("bilinear", 5), ("bicubic", 1)]


def test_bilinear_matches_scipy():
    picture, flow = torch.rand(1, 1, 12, 17), 3 * torch.randn(1, 2, 12, 17)
    positions = np.mgrid[:12, :17] + flow[0].flip(0).numpy()
    expected = ndimage.map_coordinates(picture[0, 0].numpy(), positions, order=1, mode="nearest")
    np.testing.assert_allclose(warp(picture, flow)[0, 0], expected, atol=1e-5)


@pytest.mark.parametrize(("mode", "channels"), MODES)
@given(height=st.integers(1, 40), width=st.integers(1, 90), reach=st.sampled_from([0.01, 1, 50]))
def test_compiled_loops_match_grid_sample_with_its_gradient(mode, channels, height, width, reach):
    pictures = torch.rand(2, channels, height, width, requires_grad=True)
    flow, weights = reach * torch.randn(2, 2, height, width), torch.randn_like(pictures)
    results = warp(pictures, flow, mode), sample_grid(pictures, flow, mode)
    torch.testing.assert_close(*results, atol=1e-4, rtol=0)
    gradients = [torch.autograd.grad(result, pictures, weights)[0] for result in results]
    torch.testing.assert_close(*gradients, atol=1e-3, rtol=1e-4)


@pytest.mark.parametrize(("mode", "channels"), MODES)
@pytest.mark.parametrize("value", [float("nan"), float("inf"), -float("inf"), 1e30])
def test_a_wild_flow_stays_inside_the_picture(mode, channels, value):
    warped = warp(torch.full((1, channels, 9, 70), 0.5), torch.full((1, 2, 9, 70), value), mode)
    torch.testing.assert_close(warped, torch.full_like(warped, 0.5))


@pytest.mark.parametrize("mode", ["bilinear", "bicubic"])
def test_gradients_reach_the_flow(mode):
    picture = torch.rand(1, 1, 5, 6, dtype=torch.float64, requires_grad=True)
    flow = (0.2 + 0.6 * torch.rand(1, 2, 5, 6, dtype=torch.float64)).requires_grad_()
    assert torch.autograd.gradcheck(lambda *args: warp(*args, mode), (picture, flow))


def test_a_small_flow_is_scaled_to_the_picture():
    picture = torch.rand(1, 1, 16, 24)
    flow = torch.tensor([1.0, -0.5]).view(1, 2, 1, 1).expand(1, 2, 4, 6)
    torch.testing.assert_close(warp(picture, flow, "bicubic")[..., 2:, :-4], picture[..., :-2, 4:])
    assert resize_flow(flow, (8, 18))[0, :, 0, 0].tolist() == pytest.approx([3, -1])


@given(sides=st.tuples(*[st.integers(1, 40)] * 4))
def test_a_flow_is_resized_alike_with_and_without_a_gradient(sides):
    flow = torch.randn(2, 2, *sides[:2])
    plain, tracked = (
        resize_flow(flow, sides[2:]),
        resize_flow(flow.clone().requires_grad_(), sides[2:]),
    )
    torch.testing.assert_close(plain, tracked, atol=1e-3, rtol=1e-4)


@given(
    scale=st.integers(1, 4),
    height=st.integers(1, 12),
    width=st.integers(1, 30),
    reach=st.sampled_from([0.01, 1, 50]),
)
def test_blocks_move_as_the_repeated_flow_would_move_them(scale, height, width, reach):
    pictures = torch.rand(2, 1, scale * height, scale * width, requires_grad=True)
    flow, weights = reach * torch.randn(2, 2, height, width), torch.randn_like(pictures)
    repeated = scale * flow.repeat_interleave(scale, 2).repeat_interleave(scale, 3)
    results = warp_blocks(pictures, flow, scale), sample_grid(pictures, repeated, "bicubic")
    torch.testing.assert_close(*results, atol=1e-4, rtol=0)
    gradients = [torch.autograd.grad(result, pictures, weights)[0] for result in results]
    torch.testing.assert_close(*gradients, atol=1e-3, rtol=1e-4)
    in_torch = warp_blocks(pictures.double(), flow.double(), scale)
    torch.testing.assert_close(results[0], in_torch.float(), atol=1e-4, rtol=0)


@pytest.mark.parametrize("value", [float("nan"), float("inf"), -float("inf"), 1e30])
def test_a_wild_flow_keeps_blocks_inside_the_picture(value):
    warped = warp_blocks(torch.full((1, 1, 8, 72), 0.5), torch.full((1, 2, 2, 18), value), 4)
    torch.testing.assert_close(warped, torch.full_like(warped, 0.5))
