import pytest
import torch
from torch import nn

from vsr.ops.cpu import strided


@pytest.mark.parametrize(
    ("dtype", "fixed_point", "error"),
    [(torch.float32, False, 1e-5), (torch.float32, True, 0.004), (torch.bfloat16, True, 0.04)],
)
@pytest.mark.parametrize(("fine", "coarse", "width"), [(32, 64, 12), (48, 80, 34)])
@torch.no_grad()
def test_they_equal_torch_s_layers(dtype, fixed_point, error, fine, coarse, width):
    down, up = nn.Conv2d(fine, coarse, 2, 2), nn.ConvTranspose2d(coarse, fine, 2, 2)
    features = torch.randn(2, fine, 6, width).to(dtype, memory_format=torch.channels_last)
    halved = strided.halved(features, down.weight.to(dtype), down.bias, fixed_point=fixed_point)
    torch.testing.assert_close(halved.float(), down(features.float()), atol=error, rtol=0)
    expected = features + up(halved.float())
    added = strided.add_doubled(
        halved, up.weight.to(dtype), up.bias, features, fixed_point=fixed_point
    )
    torch.testing.assert_close(added.float(), expected, atol=error, rtol=0)
