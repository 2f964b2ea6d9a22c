import numpy as np
import pytest
import torch

from tests.training.test_finishing import TINY
from vsr.cli.main import main
from vsr.data.batches.planar_shots import planar_example
from vsr.data.real_damage import RealDamage
from vsr.data.synthetic.scenes import Scenes
from vsr.ops.resize import enlarge
from vsr.training.builders import planar as planar_task
from vsr.weights import read_header


@pytest.mark.parametrize("scale", [2, 3])
def test_the_target_lies_on_the_truth_s_grid_and_nearer_to_it_than_bicubic(scale):
    scenes, damage = Scenes(colour=True), RealDamage(scale=scale, noisy_share=1)
    shot = planar_example(scenes, damage, np.random.default_rng(1), frames=3, side=32)
    taught = planar_task._teacher("fast", scale)(shot)
    assert torch.equal(taught.luma, shot.luma) and torch.equal(taught.damage, shot.damage)
    errors = (each - shot.true_luma for each in (taught.true_luma, enlarge(shot.luma, scale)))
    ours, bicubic = map(torch.norm, errors)
    assert 0 < ours < 0.9 * bicubic and torch.equal(taught.true_chroma, shot.true_chroma)


def test_the_teacher_changes_what_is_learnt_but_not_what_is_validated(tmp_path):
    found = []
    for teacher in ("fast", "null"):
        settings = [f"task.teacher={teacher}", "optimizer.lr=1e-4", f"run={tmp_path / teacher}"]
        assert main(["train", "experiment=realtime", *TINY, *settings]) == 0
        found.append(read_header(tmp_path / teacher / "weights.safetensors").recipe["validation"])
    files = [(tmp_path / each / "weights.safetensors").read_bytes() for each in ("fast", "null")]
    assert files[0][-5000:] != files[1][-5000:]
    assert found[0]["psnr"] == pytest.approx(found[1]["psnr"], abs=0.01)


def test_an_unknown_teacher_is_refused(tmp_path, capsys):
    assert main(["train", "experiment=realtime", "task.teacher=bicubic", f"run={tmp_path}"]) == 2
    assert "task.teacher must be fast, quality or null" in capsys.readouterr().err
