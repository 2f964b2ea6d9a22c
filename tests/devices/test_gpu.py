"""These run where there is a GPU: `pytest -m gpu`."""

import pytest
import torch

import vsr
from tests.cli.test_train import NARROW, train, weights
from tests.devices.checks import GPU_FLOW, OnAnyDevice
from tests.helpers import moving_clip
from vsr.inference.devices import listed_gpus
from vsr.inference.graphs import Graphed, capture_on_cuda
from vsr.inference.memory.guards import with_guards
from vsr.inference.streaming import stream

pytestmark = pytest.mark.gpu


@pytest.fixture
def device():
    if not (gpus := listed_gpus()):
        pytest.skip("needs a GPU")
    return gpus[0]


@pytest.fixture
def capture(device):
    if device.type != "cuda":
        pytest.skip("needs CUDA")
    return capture_on_cuda


class TestOnTheGpu(OnAnyDevice):
    @pytest.mark.parametrize("graph", [False, True])
    def test_training(self, graph, device, tmp_path):
        options = [*NARROW, "data.sampler.workers=2", f"trainer.accelerator={device.type}"]
        assert train(tmp_path, *options, f"task.graph={graph}", "steps=3") == 0
        assert train(tmp_path, *options, f"task.graph={graph}", "steps=15") == 0
        assert all(each.isfinite().all() for each in weights(tmp_path).values())

    @pytest.mark.parametrize("name", ["fast", "quality"])
    def test_a_cuda_graph_gives_the_same_frames(self, name, device, capture, caplog):
        graphed = Graphed(with_guards(vsr.load(name, settings=GPU_FLOW), device), capture)
        frames = moving_clip(13, speed=0.5)
        found, expected = (
            torch.stack(list(stream(each, frames, device=device, chunk=2)))
            for each in (graphed, graphed.inner)
        )
        torch.testing.assert_close(found, expected, atol=1 / 255, rtol=0)
        assert "CUDA graph" not in caplog.text
