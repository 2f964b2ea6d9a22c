import numpy as np
import pytest
import torch
from torch.nn.functional import conv2d, conv_transpose2d

from vsr.ops.cpu import strided
from vsr.ops.cpu.amx.tiles import IS_USABLE
from vsr.ops.cpu.convolution import convolve
from vsr.ops.cpu.support import parallel

pytestmark = pytest.mark.skipif(not IS_USABLE, reason="needs a processor with AMX")


def integers(*shape):
    """Their sums are exact in any order, so one misplaced pixel or tap shows."""
    return torch.randint(-2, 3, shape).float()


def picture(*shape):
    return integers(*shape).to(torch.bfloat16, memory_format=torch.channels_last)


@pytest.mark.parametrize("seed", range(30))
def test_values_and_gradients_are_exact_on_integers(seed, monkeypatch):
    monkeypatch.setattr(parallel, "threads", 1 + seed % 3)
    torch.manual_seed(seed)
    rng = np.random.default_rng(seed)
    batch, height, width = rng.integers(1, [4, 140, 140] if seed % 4 else [3, 4, 4]).tolist()
    inputs, outputs = rng.integers(16, 110, 2).tolist()
    features, addend, direction = (
        picture(batch, channels, height, width) for channels in (inputs, outputs, outputs)
    )
    weight, bias = integers(outputs, inputs, 3, 3), integers(outputs)
    tensors = [each.requires_grad_() for each in (features, weight, bias, addend)]
    rectify = bool(seed % 2)
    ours = convolve(features, weight, bias, add=addend, rectify=rectify)
    exact = conv2d(features.double(), weight.double(), bias.double(), padding=1) + addend
    exact = exact.relu() if rectify else exact
    found, wanted = (
        (each, *torch.autograd.grad(each, tensors, direction.to(each))) for each in (ours, exact)
    )
    for one, other in zip(found, wanted, strict=True):
        assert torch.equal(one, other.to(one.dtype))


@pytest.mark.parametrize("channels", [16, 35, 48, 64])
def test_a_sum_and_slopes_are_exact_when_the_addend_is_overwritten(channels):
    features, addend = picture(2, channels, 5, 70), picture(2, channels, 5, 70)
    layer = integers(channels, channels, 3, 3), integers(channels)
    slopes = integers(channels) / 2
    exact = (conv2d(features.float(), *layer, padding=1) + addend).prelu(slopes)
    ours = convolve(features, *layer, add=addend, slopes=slopes, overwrite=True)
    assert torch.equal(ours, exact.bfloat16())


@pytest.mark.parametrize(("fine", "coarse", "width"), [(16, 48, 12), (32, 64, 64), (48, 80, 134)])
def test_strided_layers_are_exact(fine, coarse, width):
    features, weight = picture(2, fine, 6, width), integers(coarse, fine, 2, 2)
    down, up = integers(coarse), integers(fine)
    halved = strided.halved(features, weight.bfloat16(), down)
    assert torch.equal(halved, conv2d(features.float(), weight, down, stride=2).bfloat16())
    exact = features + conv_transpose2d(halved.float(), weight, up, stride=2)
    ours = strided.add_doubled(halved, weight.bfloat16(), up, features)
    assert torch.equal(ours, exact.bfloat16())
