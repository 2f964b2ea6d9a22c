"""Which settings a run gets when it is resumed, or starts from weights."""

import shutil
from pathlib import Path

import pytest
import torch
import yaml

from tests.promises.make_fixtures import TRAIN
from vsr.api import train as training
from vsr.api.config.blueprint import Blueprint
from vsr.cli.main import main
from vsr.weights import read_header

RELEASE_1 = Path(__file__).parents[1] / "promises/release1"
# In the place of a later `experiment=fast`: another cell, degradation, loss, optimiser and budget.
CHANGED = "experiment=fast_x2_general"
RESUME = [CHANGED, *TRAIN[1:], "run=run"]


class Settled(Exception):
    pass


@pytest.fixture(autouse=True)
def _beside_a_run(tmp_path, monkeypatch):
    def stop(entry, *, config, choices):
        raise Settled(config, choices)

    shutil.copytree(RELEASE_1 / "run", tmp_path / "run")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(training, "build", stop)


def settled(*overrides):
    with pytest.raises(Settled) as stop:
        main(["train", *overrides])
    return stop.value.args


def test_a_run_keeps_its_settings_when_its_recipe_has_changed():
    saved = yaml.safe_load(Path("run/config.yaml").read_text())
    config, choices = settled(*RESUME, "degradation.hevc_share=0.25")
    for key in ("method", "degradation", "loss", "schedule", "optimizer", "minutes", "steps"):
        assert config[key] == saved[key]
    assert choices["degradation"] == "mixed" and "false_edges" not in config["task"]
    assert config["data"]["sampler"]["long_sequence_every"] == 6


def test_the_budget_the_paths_and_the_hardware_may_change():
    config, _ = settled(*RESUME, "steps=50", "data.root=moved", "trainer=ddp")
    assert (config["steps"], config["data"]["root"]) == (50, "moved")
    assert config["trainer"]["strategy"] == "ddp"


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("seed=5", "seed=0, not 5"),
        ("data.sampler.endurance=3", "endurance=6, not 3"),
        ("method.restores=true", "method.restores=False, not True"),
        ("degradation=real", "degradation=mixed, not real"),
        ("loss=l1", "loss._target_="),
        ("experiment=quality", "method=fast, not quality"),
    ],
)
def test_a_setting_that_was_typed_differently_is_refused(capsys, override, message):
    assert main(["train", *RESUME, override]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


def test_so_is_one_in_the_users_own_file(capsys):
    (folder := Path("mine/experiment")).mkdir(parents=True)
    (folder / "own.yaml").write_text("# @package _global_\ndefaults: [fast]\nseed: 3\n")
    assert main(["train", "--config-dir", "mine", "experiment=own", *RESUME[1:]]) == 2
    assert "seed=0, not 3" in capsys.readouterr().err


@pytest.mark.parametrize("target", ["os.getcwd", "vsr.api.train.subprocess.run"])
def test_a_runs_folder_chooses_no_code(capsys, target):
    config = Path("run/config.yaml")
    config.write_text(config.read_text().replace("vsr.training.losses.RootMeanSquare", target))
    assert main(["train", *RESUME]) == 2
    assert f"the run uses {target}" in capsys.readouterr().err


def test_init_weights_give_the_shape_unless_it_is_typed():
    start = [CHANGED, "run=new", f"init_weights={RELEASE_1 / 'weights.safetensors'}"]
    config, _ = settled(*start, "method.blocks=5")
    shape = [config["method"][key] for key in ("channels", "restores", "coarse_blocks", "blocks")]
    assert shape == [4, False, 0, 5] and config["task"]["false_edges"] == 0
    assert settled(*start, "task.false_edges=1")[0]["task"]["false_edges"] == 1


def test_a_variant_keeps_its_own_shape():
    config, _ = settled("experiment=quality_cell", "run=new", "init_weights=run")
    assert config["method"]["phases"] and config["method"]["channels"] > 4


def test_an_old_header_does_not_get_todays_defaults():
    today = Blueprint.named("fast").changed({"restores": True, "coarse_blocks": 2})
    method = today.as_saved(read_header(Path("run/last.ckpt"))).build(2)
    saved = torch.load("run/last.ckpt", weights_only=True)["state_dict"]
    method.load_state_dict({name.removeprefix("model."): each for name, each in saved.items()})
