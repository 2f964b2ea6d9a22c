"""A run outlives a full disk, damaged files and divergence, and refuses bad numbers in one line."""

import errno
import os
import random
import shutil
from pathlib import Path

import pytest
import torch
from safetensors.torch import load_file

from tests.training.tiny import TRAIN
from vsr.cli.main import main
from vsr.errors import SettingError, WeightsError
from vsr.training import checkpoints
from vsr.training.config.stored import read_run_config
from vsr.training.tasks.upscaling import UpscalingTask
from vsr.weights import read_checkpoint

COMMAND = [*TRAIN, "degradation=bicubic", "steps=4", "checkpoint_minutes=0"]


def train(run, *overrides):
    return main(["train", *COMMAND, f"run={run}", *overrides])


def last_line(capsys):
    return capsys.readouterr().err.splitlines()[-1]


def spoil_step(patch, step, spoil):
    loss_on = UpscalingTask.loss_on

    def spoilt(task, sample):
        return spoil(task) if task.global_step == step else loss_on(task, sample)

    patch.setattr(UpscalingTask, "loss_on", spoilt)


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """A whole run, and the same one stopped after three steps."""

    def interrupt(task):
        raise KeyboardInterrupt

    folder = tmp_path_factory.mktemp("runs")
    assert train(folder / "whole") == 0
    with pytest.MonkeyPatch.context() as patch:
        spoil_step(patch, 3, interrupt)
        assert train(folder / "stopped") == 130
    return folder


@pytest.fixture
def run(runs, tmp_path):
    return shutil.copytree(runs / "stopped", tmp_path / "run")


def assert_ends_as_the_whole_run(run, runs):
    assert train(run) == 0
    ours, whole = (load_file(each / "weights.safetensors") for each in (run, runs / "whole"))
    torch.testing.assert_close(ours, whole, atol=0, rtol=0)


def test_a_full_disk_spares_the_checkpoints(run, runs, monkeypatch, capsys):
    def half(path, content):
        path.write_bytes(content[: len(content) // 2])
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    before = {path: path.read_bytes() for path in run.glob("*.ckpt*")}
    with monkeypatch.context() as patch:
        patch.setattr(checkpoints, "write_to_disk", half)
        assert train(run) == 2
    assert "last.ckpt: cannot be written (No space left" in last_line(capsys)
    assert {path: path.read_bytes() for path in run.glob("*.ckpt*")} == before
    assert_ends_as_the_whole_run(run, runs)


@pytest.mark.parametrize("damage", [lambda path: os.truncate(path, 5000), Path.unlink])
def test_the_checkpoint_before_takes_over(run, runs, capsys, damage):
    damage(run / "last.ckpt")
    assert_ends_as_the_whole_run(run, runs)
    assert "Resuming from step 2" in capsys.readouterr().err


def test_without_a_sound_checkpoint_the_run_is_left_alone(run, capsys):
    os.truncate(run / "last.ckpt", 5000)
    torch.save({"global_step": 3}, run / "previous.ckpt")
    assert train(run) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "last.ckpt: is damaged" in line and (run / "last.ckpt").stat().st_size == 5000


def test_a_flipped_bit_in_a_checkpoint_is_noticed_or_harmless(run):
    path, rng, noticed = run / "last.ckpt", random.Random(0), 0
    whole, tensors = path.read_bytes(), read_checkpoint(path)["state_dict"]
    for _ in range(30):
        data = bytearray(whole)
        data[rng.randrange(len(data))] ^= 1 << rng.randrange(8)
        path.write_bytes(data)
        try:
            torch.testing.assert_close(read_checkpoint(path)["state_dict"], tensors, atol=0, rtol=0)
        except WeightsError:
            noticed += 1
    assert noticed > 15


def test_a_config_that_was_cut_is_named(run, capsys):
    text = (path := run / "config.yaml").read_text()
    for length in random.Random(0).sample(range(text.index("\ntrainer:")), 20):
        path.write_text(text[:length])
        with pytest.raises(SettingError, match=r"config\.yaml: is damaged"):
            read_run_config(path)
    path.unlink()
    assert train(run, "method.channels=6") == 2
    assert "last.ckpt: does not fit" in last_line(capsys)
    assert train(run) == 0


def test_the_advice_after_divergence_can_be_followed(run, monkeypatch, capsys):
    def diverge(task):
        (weight := next(task.model.parameters())).data.fill_(torch.nan)
        return weight.sum()

    with monkeypatch.context() as patch:
        spoil_step(patch, 4, diverge)
        assert train(run, "steps=6") == 2
    assert "diverged at step 4; repeat the command with a lower optimizer.lr" in last_line(capsys)
    before = read_checkpoint(run / "last.ckpt")["state_dict"]
    assert train(run, "steps=6", "optimizer.lr=0.5") == 2
    assert train(run, "steps=6", "optimizer.lr=1e-6") == 0
    after = read_checkpoint(run / "last.ckpt")["state_dict"]
    # Adam moves a weight by about the rate in a step.
    assert 1e-7 < max((after[name] - before[name]).abs().max() for name in before) < 1e-5


@pytest.mark.parametrize(
    "overrides",
    [
        *(["seed=-1"], ["data.sampler.workers=-1"], ["checkpoint_minutes=nan"]),
        *(["seed=99999999999999999999"], ["schedule.warmup_steps=-1"], ["optimizer.lr=fast"]),
        *(["data.val_frames=0"], ["method.channels=99999999"]),
        ["task=joint", "+task.graph=true"],
        ["data.sampler.crop=null", "data.sampler.batch_size=1", "task.graph=true"],
        ["experiment=chroma", "+task.network.depth=3"],
        ["task=adversarial", "+task.discriminator.depth=3"],
        ["experiment=chroma", "data.sampler.carry=false"],
        ["experiment=chroma", "data.sampler.picture_every=2"],
        ["experiment=sharpener", "data.sampler.long_sequence_every=2"],
    ],
)
def test_a_setting_that_cannot_be_used_is_named(tmp_path, capsys, overrides):
    assert main(["train", f"run={tmp_path / 'run'}", "steps=1", *overrides]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert overrides[-1].partition("=")[0].rpartition(".")[2] in line
