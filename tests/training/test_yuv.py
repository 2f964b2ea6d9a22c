"""Training the model for all three planes, and doing so side by side."""

import numpy as np
import pytest
import torch

from vsr.catalog.degradations import make_degrader
from vsr.catalog.entries import CHECKPOINTS
from vsr.cli.main import main
from vsr.data.batches.sampling import Sampler
from vsr.data.synthetic.scenes import Scenes
from vsr.flow import DisFlow
from vsr.methods.realtime import Realtime
from vsr.methods.yuv import YuvRecurrent
from vsr.ops.left_sited import subsample
from vsr.ops.resize import resize
from vsr.training.losses import Decibels, imitation
from vsr.weights import read_header, read_tensors

GENERAL = CHECKPOINTS / "fast_x2_general.safetensors"
QUICK = [
    *("data.sampler.batch_size=2", "data.sampler.frames=2", "data.sampler.crop=16"),
    *("data.sampler.shot_side=24", "data.sampler.shot_frames=4", "data.sampler.pool_size=2"),
    *("data.sampler.long_sequence_every=null", "data.val_shots=1", "data.val_frames=2"),
    *("data.val_side=16", "half_weights=false", "task.half=false", "trainer.accelerator=cpu"),
    "minutes=null",
]


def trained(folder, *settings):
    assert main(["train", *QUICK, *settings, f"run={folder}"]) == 0
    return read_tensors(folder / "weights.safetensors")


class Blotches(Scenes):
    """Smooth colour that follows the brightness, in a pan."""

    def draw(self, rng, *, frames, side, scale):
        coarse = torch.from_numpy(rng.uniform(90, 160, (1, 1, side // 8 + 8, side // 8 + 8)))
        picture = torch.nn.functional.interpolate(coarse, scale_factor=8, mode="bicubic")[0, 0]
        clip = np.stack([picture[3 * t :, 5 * t :][:side, :side] for t in range(frames)])
        return np.stack([clip, clip, 256 - clip], -1).round().astype(np.uint8)


def test_crops_of_chroma_lie_on_those_of_luma_however_they_move_and_turn(monkeypatch):
    monkeypatch.setattr("vsr.data.batches.planar_shots._CENTRED_SHARE", 0)  # some are mis-sited
    method, degrader = YuvRecurrent(scale=2, flow=DisFlow()), make_degrader("bicubic", 2)
    shape = {"crop": 16, "shot_side": 48, "shot_frames": 6, "long_sequence_every": None}
    sampler = Sampler(Blotches(colour=True), degrader, method, **shape)
    checked = 0
    for sample in map(sampler.sample, (0, 1, 12, 24)):
        pairs = (sample.batch.frames, sample.chroma), (sample.batch.target, sample.true_chroma)
        for luma, chroma in pairs:
            inner = (each[..., 2:-2, 2:-2] for each in (subsample(luma), chroma))
            for row, own in zip(*inner, strict=True):
                for plane in own.unbind(1):
                    if plane.std() > 0.02:  # the hue is drawn, and some shots are grey
                        assert abs(np.corrcoef(row.flatten(), plane.flatten())[0, 1]) > 0.98
                        checked += 1
    assert checked > 40


@pytest.mark.parametrize("method", [YuvRecurrent(scale=2, flow=DisFlow()), Realtime(scale=2)])
def test_however_a_crop_is_turned_its_chroma_is_sited_as_the_method_says(method):
    shape = {"crop": 32, "shot_side": 32, "shot_frames": 2, "frames": 1, "batch_size": 60}
    sample = Sampler(Blotches(colour=True), make_degrader("bicubic", 2), method, **shape).sample(0)
    shifts = [(down, right) for down in (-0.5, 0, 0.5) for right in (-0.5, 0, 0.5)]
    pairs = (sample.batch.frames, sample.chroma), (sample.batch.target, sample.true_chroma)
    for luma, chroma in pairs:
        found = []
        for row, own in zip(luma[:, 0, 0], chroma[:, 0], strict=True):
            if (plane := max(own, key=torch.std)[3:-3, 3:-3]).std() > 0.02:
                sited = (resize(row, own.shape[-2:], shift=each)[3:-3, 3:-3] for each in shifts)
                fits = [abs(np.corrcoef(each.flatten(), plane.flatten())[0, 1]) for each in sited]
                found.append(shifts[np.argmax(fits)])
        # The rest stand for video whose stated siting is wrong.
        assert found.count((0, method.chroma_siting)) > 0.85 * len(found) > 20


def test_imitation_is_what_an_independent_error_would_cost():
    torch.manual_seed(0)
    truth = torch.rand(2, 1, 1, 256, 256)
    taught = truth + 0.02 * torch.randn_like(truth)
    ours, loss = taught + 0.01 * torch.randn_like(truth), Decibels(0.003)
    cost = loss(ours, truth) - loss(taught, truth)
    assert imitation(ours, taught, truth) == pytest.approx(cost.item(), rel=0.05)


def test_a_taught_run_trains_both_networks_and_resumes_exactly(tmp_path):
    settings = "experiment=restoration", "init_weights=general", "task.teacher=general"
    settings += ("schedule.decay_share=0",)
    whole, start = trained(tmp_path / "whole", *settings, "steps=14"), read_tensors(GENERAL)
    trained(tmp_path / "parts", *settings, "steps=5")
    torch.testing.assert_close(
        trained(tmp_path / "parts", *settings, "steps=14"), whole, atol=1e-6, rtol=0
    )
    assert whole.keys() == start.keys()
    assert not any(torch.equal(whole[name], start[name].float()) for name in whole)


@pytest.mark.parametrize("scale", [1, 3, 4])
def test_another_scale_is_one_more_layer_on_the_same_networks(scale, tmp_path):
    settings = "experiment=resized", f"init_weights={GENERAL}", f"scale={scale}", "steps=2"
    weights, start = trained(tmp_path, *settings), read_tensors(GENERAL)
    assert all(torch.equal(weights[name], start[name].float()) for name in start)
    assert {name.split(".")[-2] for name in weights.keys() - start.keys()} == {"resized"}


def test_weights_of_the_cell_for_luma_keep_their_shape(tmp_path):
    start = CHECKPOINTS / "fast_x2_bicubic.safetensors"
    weights = trained(tmp_path, "experiment=restoration", f"init_weights={start}", "steps=1")
    assert weights.keys() == read_tensors(start).keys()


def test_quality_starts_from_fast(tmp_path, capsys):
    settings = "experiment=quality_restoration", f"init_weights={GENERAL}", "method.lookahead=1"
    weights = trained(tmp_path, *settings, "steps=1")
    assert f"{len(weights)} of {len(weights)} tensors fit" in capsys.readouterr().err


def test_the_sizes_train_side_by_side(tmp_path, capsys):
    sizes = "experiment=gpu/realtime,gpu/restoration"
    assert main(["train", "--side-by-side", sizes, *QUICK, "steps=1", f"run={tmp_path}"]) == 0
    small, medium = (
        read_header(tmp_path / x / "weights.safetensors") for x in ("realtime", "restoration")
    )
    assert (small.method, medium.method) == ("realtime", "fast")
    assert "realtime: Wrote" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("settings", "problem"),
    [
        (["--side-by-side", "experiment=restoration,gpu/restoration"], "different names"),
        (["--side-by-side"], "experiment=A,B"),
        (["experiment=restoration", "data.sampler.crop=15"], "even data.sampler.crop"),
        (
            ["experiment=restoration", "task.teacher=null", "task.teacher_share=0.5"],
            "no task.teacher",
        ),
        (["experiment=restoration", "task.only=[lumo]"], "did you mean 'luma'"),
        (
            ["experiment=quality_restoration", "method.lookahead=1", "task.teacher=general"],
            "the same windows and flows",
        ),
    ],
)
def test_what_cannot_be_trained_is_refused(settings, problem, tmp_path, capsys):
    assert main(["train", *QUICK, *settings, "steps=1", f"run={tmp_path}"]) == 2
    assert problem in capsys.readouterr().err
