import numpy as np
import pytest
import torch

import vsr
from tests.colour import cartoon, read_planes, write_planes
from vsr.cli.main import main
from vsr.data.batches.crops import CropSampler, Example, PlanarExample
from vsr.ops.measures.damage import measure_damage
from vsr.weights import read_header

TINY = ["steps=2", "data.val_shots=1", "data.val_frames=1", "data.val_side=32"]
TINY += ["data.sampler.pool_size=1", "data.sampler.batch_size=2", "data.sampler.shot_frames=2"]
TINY += ["data.sampler.crop=16", "data.sampler.shot_side=24"]


def test_crops_keep_their_truth_and_their_grid():
    def make(rng):
        blocks = torch.from_numpy(rng.random((2, 1, 9, 9), np.float32))
        frames = blocks.repeat_interleave(8, 2).repeat_interleave(8, 3)[..., 3:, 6:]
        doubled = frames.repeat_interleave(2, 2).repeat_interleave(2, 3)
        return Example(frames, doubled, doubled, measure_damage(frames).stacked())

    sampler = CropSampler(make, seed=0, batch_size=16, frames=2, crop=28, pool_size=2, reuse=4)
    batch = sampler.sample(3)
    assert torch.equal(batch.truth[..., ::2, ::2], batch.frames)
    assert torch.equal(batch.damage[:, 3:], measure_damage(batch.frames).stacked()[:, 3:])


def test_a_trained_chroma_stage_can_be_used(tmp_path):
    assert main(["train", "experiment=chroma", *TINY, f"run={tmp_path / 'run'}"]) == 0
    clip = write_planes(tmp_path / "clip.mkv", cartoon(1, (32, 48)), noise=5)
    own, shipped = (
        read_planes(vsr.upscale(clip, tmp_path / f"{n}.y4m", method="lanczos", chroma=c).output)[1]
        for n, c in enumerate([tmp_path / "run", "learned"])
    )
    assert 0.5 < np.abs(own - shipped).mean() < 8


@pytest.mark.parametrize(
    ("name", "method"), [("sharpener",) * 2, ("realtime",) * 2, ("fast_x2_general", "fast")]
)
def test_a_recipe_goes_on_from_its_shipped_weights(tmp_path, name, method):
    short = ["data.sampler.carry=false"] if method == "fast" else []  # no long sequences
    settings = [f"experiment={name}", "init_weights=general", *TINY, *short, f"run={tmp_path}"]
    assert main(["train", *settings]) == 0
    header = read_header(tmp_path / "weights.safetensors")
    assert header.method == method and header.recipe["validation"]["psnr"] > 18


def test_planar_crops_keep_their_planes_together_and_luma_s_grid():
    def make(rng):
        blocks = torch.from_numpy(rng.random((2, 1, 9, 9), np.float32))
        luma = blocks.repeat_interleave(8, 2).repeat_interleave(8, 3)[..., 2:, 6:]
        chroma = luma[..., ::2, ::2].expand(-1, 2, -1, -1)
        return PlanarExample(luma, chroma, luma, chroma, measure_damage(luma).stacked())

    sampler = CropSampler(make, seed=0, batch_size=16, frames=2, crop=15, pool_size=2, reuse=4)
    batch = sampler.sample(3)
    assert torch.equal(batch.luma[..., ::2, ::2], batch.true_chroma[:, 1:])
    assert torch.equal(batch.damage[:, 3:], measure_damage(batch.luma).stacked()[:, 3:])


def test_footage_too_small_for_a_crop_of_chroma_samples_is_refused(tmp_path, capsys):
    clip = write_planes(tmp_path / "small.mkv", cartoon(2, (96, 96)))
    arguments = [
        "experiment=realtime",
        *TINY,
        "data.sampler.crop=32",
        f"data.root={clip}",
        f"run={tmp_path / 'run'}",
    ]
    assert main(["train", *arguments]) == 2
    assert "128 pixels" in capsys.readouterr().err
