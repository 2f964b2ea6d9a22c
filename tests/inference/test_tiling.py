import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from torch import nn

import vsr
from tests.helpers import moving_clip, psnr
from vsr.inference.memory.fallback import GuardedNetwork
from vsr.inference.memory.guards import with_guards
from vsr.inference.memory.tiled_step import TiledStep
from vsr.inference.memory.tiling import TiledNetwork
from vsr.inference.precision import InferenceNetwork, for_inference, replace_networks
from vsr.inference.streaming import stream
from vsr.methods import Network
from vsr.ops.degradation import Degradation

CPU = torch.device("cpu")


class Strided(Network):
    """Halves the picture inside, and returns it twice as large."""

    halo, alignment = 4, 2

    def __init__(self, memory=None):
        super().__init__()
        self.memory = memory
        self.layers = nn.Sequential(
            nn.Conv2d(2, 4, 3, 2, 1), nn.ReLU(), nn.Conv2d(4, 32, 3, 1, 1), nn.PixelShuffle(4)
        )

    def forward(self, features):
        if self.memory and features[0, 0].numel() > self.memory:
            raise torch.OutOfMemoryError("CUDA out of memory")
        return self.layers(features)


@given(height=st.integers(1, 60), width=st.integers(1, 60), side=st.integers(5, 70))
def test_tiles_give_the_whole_frame_s_result(height, width, side):
    network, features = Strided(), torch.randn(2, 2, 2 * height, 2 * width)
    torch.testing.assert_close(TiledNetwork(network, side)(features), network(features))


def test_tiles_shrink_until_they_fit(caplog):
    network, features = Strided(), torch.randn(1, 2, 160, 200)
    expected = network(features)
    network.memory = 60 * 60
    tiled = TiledNetwork(network, None)
    torch.testing.assert_close(tiled(features), expected)
    assert tiled.side <= 60
    assert "out of memory" in caplog.text
    network.memory = 10
    with pytest.raises(torch.OutOfMemoryError):
        tiled(features)


def test_tiles_stay_on_their_device():
    tiled = TiledNetwork(GuardedNetwork(InferenceNetwork(Strided().to("meta"), torch.float16)), 32)
    result = tiled(torch.empty(1, 2, 70, 90, device="meta"))
    assert (result.shape, result.device.type) == ((1, 2, 140, 180), "meta")


def test_the_default_model_has_no_seams():
    truth = moving_clip(6, (160, 224))
    frames, method = Degradation.resizing(2)(truth), vsr.load("fast")
    in_tiles = for_inference(method, CPU, torch.float32)
    replace_networks(in_tiles, lambda network: TiledNetwork(network, 40))
    whole, tiled, rounded = (
        torch.stack(list(stream(each, frames)))
        for each in (method, in_tiles, with_guards(method, CPU, 40))
    )
    assert (tiled - whole).abs().max() < 0.05 / 255
    assert psnr(rounded, truth) == pytest.approx(psnr(whole, truth), abs=0.02)
    assert (rounded - whole).abs().max() < 2 / 255  # bf16 alone moves a pixel by up to a level


@pytest.mark.parametrize("name", ["fast", "ltsr", "mtsr"])
def test_a_tiled_step_follows_motion_from_outside_its_tile(name):
    frames, method = moving_clip(3, (70, 130), speed=9), vsr.load(name)
    assert TiledStep.suits(method)
    whole, tiled = (
        torch.stack(list(stream(each, frames))) for each in (method, TiledStep(method, 48))
    )
    assert (tiled - whole).abs().max() < 1e-4


def test_a_tiled_step_reads_as_far_as_the_flow_reaches():
    method, frames = vsr.load("fast"), moving_clip(1, (64, 200))[None]
    flows = torch.full((1, 1, 2, 64, 200), 0.3)
    flows[:, :, 0, :, :100] = 70
    with torch.no_grad():
        _, state = method(frames.roll(70, -1), torch.zeros_like(flows))
        expected, found = (each(frames, flows, state) for each in (method, TiledStep(method, 48)))
    torch.testing.assert_close(found, expected, atol=1e-3, rtol=0)


def test_overflow_in_half_precision_is_computed_again(caplog):
    network, features = Strided(), 1e6 * torch.randn(1, 2, 8, 8)
    tuned = InferenceNetwork(network, torch.float16)
    assert not tuned(features).isfinite().all()
    assert torch.equal(GuardedNetwork(tuned)(features), network(features))
    assert "fp32" in caplog.text
