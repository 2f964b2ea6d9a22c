"""Training with three channels and on pairs, from the command to a score."""

import cv2
import numpy as np
import pytest
import torch

import vsr
from tests.cli.test_train import NARROW, SMALL
from tests.colour import cartoon
from tests.inference.test_foreign import PATCHES, SIDE, write_patches
from vsr.catalog.degradations import make_degrader
from vsr.cli.main import main
from vsr.data.batches.shots import Shot
from vsr.data.sets.footage import survey
from vsr.data.synthetic.scenes import Scenes
from vsr.evaluation.trial import Trial
from vsr.media.rgb import rgb_of
from vsr.weights import read_header

CLIP = cartoon(3, (48, 64))  # any colourful values will do as RGB


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(folder, frames):
    folder.mkdir(parents=True)
    for number, frame in enumerate(frames):
        cv2.imwrite(f"{folder}/{number}.png", frame[..., ::-1])
    return survey([folder]).footage[0]


@pytest.mark.parametrize(("matrix", "full"), [(1, False), (6, True)])
def test_videos_are_read_as_their_own_rgb(tmp_path, matrix, full):
    footage = survey([tmp_path / write_patches("in.mkv", matrix=matrix, full=full)]).footage
    scenes = Scenes(footage, procedural_share=0, rgb=True)
    clip = scenes.draw(np.random.default_rng(0), frames=2, side=None, scale=2)
    np.testing.assert_allclose(clip[0, SIDE // 2 :: SIDE, SIDE // 2 :: SIDE], PATCHES, atol=2)


def test_drawings_in_rgb_are_those_in_ycbcr():
    planes, rgb = (
        Scenes(**kind).draw(np.random.default_rng(1), frames=1, side=32, scale=2)[0]
        for kind in ({"colour": True}, {"rgb": True})
    )
    assert np.abs(16 + rgb @ [0.257, 0.504, 0.098] - planes[..., 0]).mean() < 1


@pytest.mark.parametrize(("spec", "most"), [("bicubic", 0), ("h264:qp=12", 2), ("jpeg", 2)])
def test_training_degrades_rgb_as_evaluation_does(tmp_path, spec, most):
    degrader, footage = make_degrader(spec, 2), write(tmp_path / "clip", CLIP)
    shot = Shot(footage.read(rgb=True), degrader, np.random.default_rng(0))
    trial = Trial(footage, degrader, colour=True)
    scored = np.stack([rgb_of(picture, trial.matrix) for picture in trial.pictures])
    np.testing.assert_array_equal(shot.truth.transpose(0, 2, 3, 1), CLIP)
    assert np.abs(shot.frames.transpose(0, 2, 3, 1) - scored.astype(int)).mean() <= most


def test_an_rgb_method_learns_what_only_its_pairs_can_teach(tmp_path):
    """The inputs lack a fifth of their red, which no degradation of ours would take."""
    for name in "abcde":
        write(tmp_path / "HR" / name, CLIP)
        small = [cv2.resize(each, (32, 24), interpolation=cv2.INTER_AREA) for each in CLIP]
        write(tmp_path / "LR" / name, (np.array(small) * [0.8, 1, 1]).astype("u1"))
    recipe = ["experiment=srcnn", "method.rgb=true", "method.width=0.1", "optimizer=adam"]
    pairs = ["data.root=HR", "data.input_root=LR", "optimizer.lr=0.01", "schedule.warmup_steps=1"]
    assert main(["train", *recipe, *SMALL[1:], *pairs, "steps=30", "run=run"]) == 0

    header = read_header(tmp_path / "run/weights.safetensors")
    validation = header.recipe["validation"]
    assert header.degradation is None
    assert min(value for name, value in validation.items() if "gain" in name) > 3
    assert any(name.startswith("whole") for name in validation)
    scores = vsr.evaluate("HR/a", ["bicubic", "srcnn"], weights="run", inputs="LR/a")
    assert scores["srcnn"].psnr > scores["bicubic"].psnr + 3
    vsr.upscale("LR/a/0.png", "large.png", weights="run")
    means = cv2.imread("large.png")[..., ::-1].mean((0, 1))
    np.testing.assert_allclose(means, CLIP[0].mean((0, 1)), atol=6)


def test_a_recurrent_method_trains_on_pairs(tmp_path):
    write(tmp_path / "HR/a", CLIP)
    write(tmp_path / "LR/a", CLIP[:, ::2, ::2])
    words = ["experiment=fast", *NARROW, *SMALL, "data.root=HR", "data.input_root=LR"]
    assert main(["train", *words, "steps=2", "run=run"]) == 0
    assert main(["train", *words, "data.scenes.soft_share=0.5", "run=other"]) == 2
    assert vsr.load(weights="run")(torch.rand(1, 1, 1, 16, 16))[0].isfinite().all()


def test_an_rgb_method_trains_on_degraded_scenes():
    words = ["experiment=vsrnet", "method.rgb=true", "method.width=0.1", *SMALL[1:], "steps=2"]
    assert main(["train", *words, "degradation=real", "data.scenes.flash_share=1", "run=run"]) == 0
    assert vsr.load(weights="run")(torch.rand(1, 3, 3, 8, 8))[0].shape == (1, 1, 3, 16, 16)
