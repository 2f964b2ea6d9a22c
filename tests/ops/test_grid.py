import pytest
import torch
from kornia.geometry import create_meshgrid
from torch.nn.functional import grid_sample

from vsr.flow.registration import register
from vsr.ops.grid import normalised_grid, pixel_centres
from vsr.ops.jubw import jubw
from vsr.ops.splat import splat
from vsr.ops.warp import warp, warp_blocks


def test_centres_are_half_a_pixel_on_from_kornia_s_indices():
    centres = torch.stack(torch.broadcast_tensors(*pixel_centres(torch.empty(3, 5))), -1)
    assert torch.equal(centres, create_meshgrid(3, 5, normalized_coordinates=False)[0] + 0.5)


def test_sampling_at_the_centres_changes_nothing():
    images = torch.rand(1, 2, 3, 5)
    grid = normalised_grid(*pixel_centres(images), images)[None]
    torch.testing.assert_close(grid_sample(images, grid, align_corners=False), images)


@pytest.mark.parametrize("dtype", [torch.bfloat16, torch.float16])
@pytest.mark.parametrize("move", [warp, splat, lambda *given: jubw(*given, 1).values])
def test_half_precision_can_still_tell_the_pixels_of_a_wide_frame_apart(move, dtype):
    images = torch.rand(1, 1, 2, 4096).to(dtype)
    moved = move(images, torch.zeros(1, 2, 2, 4096, dtype=dtype))
    torch.testing.assert_close(moved, images, atol=1e-3, rtol=0)


@pytest.mark.parametrize("dtype", [torch.bfloat16, torch.float16])
@pytest.mark.parametrize(
    "move",
    [
        warp,
        lambda images, flow: splat(images, flow, 3),
        lambda images, flow: jubw(images[..., ::3, ::3], flow, 3).values,
        lambda images, flow: warp_blocks(images, flow[..., ::3, ::3], 3),
        lambda images, flow: register(images, images, flow, scale=1, steps=1) / 1000,
    ],
)
def test_a_flow_in_half_precision_leads_where_its_values_do_in_fp32(move, dtype):
    images, flow = torch.rand(1, 1, 6, 3000), torch.zeros(1, 2, 6, 3000)
    flow = flow.index_copy(1, torch.tensor([0]), 40 * torch.randn(1, 1, 6, 3000)).to(dtype)
    torch.testing.assert_close(move(images, flow), move(images, flow.float()), atol=2e-3, rtol=0)
