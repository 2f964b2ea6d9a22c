"""What any device must pass. `test_gpu.py` runs it on a real one, `on_second_device.py` always."""

import numpy as np
import pytest
import torch
from hydra import compose, initialize_config_dir
from lightning.fabric.utilities import move_data_to_device
from omegaconf import OmegaConf

import vsr
from tests.cli.test_train import NARROW, SMALL
from tests.colour import cartoon, read_planes, write_planes
from tests.data.test_feed import small as small_sampler
from tests.encoding import halved, write_coded
from tests.helpers import moving_clip, moving_luma, write_luma_video
from tests.networks import TINY, tiny
from vsr.catalog.blueprint import Blueprint
from vsr.catalog.entries import CONF, build, names
from vsr.cli.diagnostics import self_test
from vsr.data.batches.cutting import Cutter
from vsr.inference.memory.guards import with_guards
from vsr.inference.streaming import stream
from vsr.media.read.luma import read_luma
from vsr.training.graphs import GraphedObjective
from vsr.training.soap import Soap
from vsr.weights import save_weights

GPU_FLOW = {"flow": "lucas_kanade"}


def assert_alike(found, expected):
    """Half precision may tip a rounding here and there."""
    for one, other in zip(found, expected, strict=True):
        difference = np.abs(one.astype(float) - other)
        assert difference.max() <= 2 and difference.mean() < 0.1


def small_task(experiment):
    with initialize_config_dir(str(CONF), version_base="1.3"):
        config = compose("train", [f"experiment={experiment}", "run=unused", *SMALL, *NARROW])
    config = OmegaConf.to_container(config, resolve=True)
    config["degradation"].pop("most_delay", None)  # it belongs to the recipe's own degradation
    method = "quality" if "quality" in experiment else "fast"
    choices = {"method": method, "degradation": "bicubic", "flow": None}
    torch.manual_seed(0)
    return build(config["task"], config=config, choices=choices)[0]


class OnAnyDevice:
    @pytest.mark.parametrize("name", sorted(set(names("method")) - set(TINY)))
    def test_a_method_gives_the_cpu_s_frames(self, name, device):
        assert self_test.frame_agreement(name, device) > self_test.LEAST_FRAME_AGREEMENT

    @pytest.mark.parametrize("name", TINY)
    def test_a_published_network_gives_the_cpu_s_frames(self, name, device):
        method = tiny(name)
        frames = moving_clip(3, (20, 28)).repeat(1, method.frame_channels, 1, 1)
        found = torch.stack(list(stream(with_guards(method, device), frames, device=device)))
        expected = torch.stack(list(stream(method, frames)))
        torch.testing.assert_close(found.cpu(), expected, atol=0.02, rtol=0)

    @pytest.mark.parametrize("method", ["realtime", "fast", "quality"])
    def test_upscale(self, method, device, tmp_path):
        clip = write_planes(tmp_path / "clip.mkv", cartoon(3, (32, 40)), noise=3)
        options = {"method": method, "sharpness": 0.5, "height": 70}
        options["settings"] = {} if method == "realtime" else GPU_FLOW
        found, expected = (
            read_planes(vsr.upscale(clip, tmp_path / name, device=each, **options).output)
            for name, each in (("found.y4m", device), ("expected.y4m", "cpu"))
        )
        assert_alike(found, expected)

    def test_upscale_in_rgb_and_ten_bits(self, device, tmp_path):
        clip = write_planes(tmp_path / "clip.mkv", cartoon(2, (32, 40)), layout="yuv420p10le")
        blueprint = Blueprint.named("vsrnet").changed({"width": 0.1, "rgb": True})
        weights = tmp_path / "rgb.safetensors"
        save_weights(weights, blueprint.build(2).state_dict(), blueprint.header(2, "bicubic"))
        found, expected = (
            read_planes(vsr.upscale(clip, tmp_path / name, weights=weights, device=each).output)
            for name, each in (("found.y4m", device), ("expected.y4m", "cpu"))
        )
        assert_alike(found, expected)
        assert (found[0] % 1).any()  # more than 8 bits

    def test_evaluate(self, device, tmp_path):
        clip = write_luma_video(tmp_path / "clip.mp4", moving_luma(2, (48, 48)))
        found, expected = (
            vsr.evaluate(clip, methods="fast", settings=GPU_FLOW, device=each)["fast"]
            for each in (device, "cpu")
        )
        assert found.psnr == pytest.approx(expected.psnr, abs=0.02)

    def test_fuse(self, device, tmp_path):
        truth = moving_luma(2, (64, 80), speed=0.3)
        copies = [
            write_coded(tmp_path / "large.mkv", truth, qp=30),
            write_coded(tmp_path / "small.mkv", halved(truth), "libx264", qp=12),
        ]
        options = {"method": "lfbf_unrolled", "start_from": "realtime"}
        found, expected = (
            read_luma(vsr.fuse(copies, tmp_path / name, device=each, **options).output)
            for name, each in (("found.y4m", device), ("expected.y4m", "cpu"))
        )
        assert_alike(found, expected)

    def test_a_training_step_has_the_cpu_s_gradient(self, device):
        assert self_test.gradient_agreement(device) > self_test.LEAST_GRADIENT_AGREEMENT

    def test_a_task_has_the_cpu_s_loss(self, device):
        task = small_task("fast")
        sample = task.datamodule.sampler.sample(0)
        expected = task.loss_on(sample).item()
        task.carried.clear()
        task.model.to(device)
        loss = task.loss_on(move_data_to_device(sample, device))
        loss.backward()
        assert loss.item() == pytest.approx(expected, rel=0.01)

    @pytest.mark.parametrize("experiment", ["fast", "quality", "quality_restoration"])
    def test_a_graph_trains_as_the_plain_step_does(self, experiment, device, capture):
        def losses_and_gradients(graphed):
            task = small_task(experiment)
            learning = [each for each in task.model.to(device).parameters() if each.requires_grad]
            if graphed:
                task._graphed = GraphedObjective(task._loss_and_state, task.method, capture)
            for step in (0, 2, 12):  # a new state, any pictures, and the first state carried on
                loss = task.loss_on(move_data_to_device(task.sampler.sample(step), device))
                gradients = torch.autograd.grad(3 * loss, learning)
                yield loss.item(), torch.cat([each.flatten() for each in gradients]).cpu()
                with torch.no_grad():
                    for each in learning:
                        each.mul_(1.5)

        for found, expected in zip(*map(losses_and_gradients, (True, False)), strict=True):
            assert found[0] == pytest.approx(expected[0], rel=1e-3)
            assert (found[1] - expected[1]).norm() < 0.01 * expected[1].norm()

    def test_a_graph_steps_as_the_plain_optimiser_does(self, device, capture):
        def trained(capture):
            torch.manual_seed(0)
            weights = [torch.randn(shape).to(device) for shape in [(4, 3, 3, 3)] * 2 + [(4,)]]
            optimizer = Soap(weights, weight_decay=0.1, refresh=5, split_taps=True)
            optimizer.capture = capture
            for step in range(16):
                optimizer.param_groups[0]["lr"] = 0.1 / (1 + step)
                for each in weights:
                    each.grad = torch.randn(each.shape).to(device)
                optimizer.step()
            return [each.cpu() for each in weights]

        torch.testing.assert_close(trained(capture), trained(None))

    @pytest.mark.parametrize("room", [10**9, 5000])
    def test_training_batches_are_cut_there(self, room, device):
        there, here = (small_sampler(batch_size=8, carry=False) for _ in range(2))
        there.cutter = Cutter(device, room)
        for step in (0, 3):  # of clips, and of pictures
            for found, expected in zip(
                there.sample(step).batch, here.sample(step).batch, strict=True
            ):
                assert found.device.type == device.type
                torch.testing.assert_close(found.cpu(), expected)
