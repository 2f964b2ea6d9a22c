import pytest
import torch
from hydra import compose, initialize_config_dir
from hydra.core.override_parser.overrides_parser import OverridesParser
from hypothesis import example, given
from hypothesis import strategies as st
from omegaconf import OmegaConf
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import vsr
from tests.helpers import moving_luma, write_luma_video
from vsr.catalog.entries import CHECKPOINTS, CONF
from vsr.cli.main import main
from vsr.cli.overrides import quote_paths
from vsr.training.config.checks import check_sections, conforming
from vsr.training.tasks.upscaling import UpscalingTask
from vsr.weights import read_header, read_tensors

SMALL = [
    *("degradation=bicubic", "data.val_shots=1", "data.val_frames=3", "data.val_side=24"),
    *("data.sampler.batch_size=2", "data.sampler.crop=16", "data.sampler.shot_side=24"),
    *("data.sampler.pool_size=8", "data.sampler.shot_frames=5", "trainer.accelerator=cpu"),
]
NARROW = ["method.channels=8", "method.blocks=1", "method.hidden=2"]


def train(run, *overrides, experiment="fast"):
    return main(["train", f"experiment={experiment}", f"run={run}", *SMALL, *overrides])


def weights(run):
    return read_tensors(run / "weights.safetensors")


def test_learns_from_procedural_scenes_and_logs_to_tensorboard(tmp_path):
    assert (
        train(tmp_path, *NARROW, "steps=120", "schedule.warmup_steps=5", "optimizer.lr=0.01") == 0
    )
    recipe = read_header(tmp_path / "weights.safetensors").recipe
    assert recipe["steps"] == 120 and recipe["validation"]["gain_over_bicubic"] > 1
    assert str(tmp_path) not in str(recipe)
    tags = EventAccumulator(str(tmp_path / "tensorboard")).Reload().Tags()
    assert {"train/loss", "val/psnr"} <= set(tags["scalars"]) and tags["images"]


@pytest.mark.parametrize(
    ("experiment", "scale", "loss"), [("fast", 3, "mse"), ("quality", 4, "l1")]
)
def test_a_time_budget_ends_with_weights_that_load(tmp_path, experiment, scale, loss):
    options = [*NARROW, f"scale={scale}", f"loss={loss}", "optimizer=adam", "minutes=0.005"]
    assert train(tmp_path, *options, experiment=experiment) == 0
    assert vsr.load(experiment, weights=tmp_path).scale == scale


def test_an_interrupted_run_resumes_to_the_same_weights(tmp_path, monkeypatch, capsys):
    options = [*NARROW, "steps=16", "half_weights=false"]
    assert train(tmp_path / "whole", *options) == 0
    original = UpscalingTask.loss_on

    def interrupted(task, sample):
        loss = original(task, sample)  # it has replaced the state that its slots carried
        if task.global_step == 13:  # every group of slots has a state by now
            raise KeyboardInterrupt
        return loss

    with monkeypatch.context() as patch:
        patch.setattr(UpscalingTask, "loss_on", interrupted)
        assert train(tmp_path / "parts", *options) == 130
    unfinished = torch.load(tmp_path / "parts/last.ckpt", weights_only=True)["state_dict"]
    head = vsr.load(weights=tmp_path / "parts").cell.trunk.head.weight
    assert torch.equal(head, unfinished["model.cell.trunk.head.weight"])
    assert train(tmp_path / "parts", *options, "seed=5") == 2
    assert "holds a run with seed=0" in capsys.readouterr().err
    for _ in range(2):  # the second time there is nothing left to do
        assert train(tmp_path / "parts", *options) == 0
        torch.testing.assert_close(weights(tmp_path / "parts"), weights(tmp_path / "whole"))
    assert "Resuming from step 13" in capsys.readouterr().err


def test_fine_tunes_shipped_weights_on_a_folder_and_names_bad_files(tmp_path, capsys):
    footage = tmp_path / "my clips, take=2 (été) it's"
    footage.mkdir()
    write_luma_video(footage / "good.mkv", moving_luma())
    (footage / "bad.mp4").write_text("no")
    options = [f"data.root={footage}", "init_weights=general", "steps=2", "optimizer.lr=1e-5"]
    assert train(tmp_path / "run", *options) == 0
    assert "bad.mp4: not a video" in capsys.readouterr().err
    shipped = vsr.load("fast", scale=2).state_dict()
    torch.testing.assert_close(weights(tmp_path / "run"), shipped, atol=2e-3, rtol=0)


def test_a_frozen_cell_keeps_its_weights_while_the_refiner_learns(tmp_path):
    shipped = CHECKPOINTS / "quality_x2_bicubic.safetensors"
    options = [f"init_weights={shipped}", "task.frozen=[cell]", "method.refiner_blocks=1"]
    for steps in (1, 4):
        assert train(tmp_path / str(steps), *options, f"steps={steps}", experiment="quality") == 0
    early, late = weights(tmp_path / "1"), weights(tmp_path / "4")
    cell = {name: each for name, each in read_tensors(shipped).items() if name.startswith("cell.")}
    assert cell and all(torch.equal(late[name], tensor) for name, tensor in cell.items())
    assert not torch.equal(early["refiner.trunk.tail.weight"], late["refiner.trunk.tail.weight"])


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("data.root=/no/such/footage", "no such file or folder"),
        ("loss=charbonier", "did you mean 'charbonnier'"),
        ("minuts=3", "unknown setting 'minuts'"),
        ("method=lanczos", "nothing to train"),
        ("init_weights=nothing.safetensors", "no such weight file"),
        ("task.frozen=[cel]", "did you mean 'cell'"),
        ("task.frozen=[cell]", "nothing to train"),
        ("scale=two", "whole number"),
        ("a b", "cannot read the overrides"),
    ],
)
def test_a_bad_command_gets_one_line_and_leaves_nothing(tmp_path, capsys, override, message):
    assert train(tmp_path / "run", override) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert not list(tmp_path.iterdir())


EXPERIMENTS = [
    path.relative_to(CONF / "experiment").with_suffix("").as_posix()
    for path in sorted(CONF.glob("experiment/**/*.yaml"))
    if path.stem != "common"
]


@pytest.mark.parametrize("experiment", EXPERIMENTS)
def test_every_experiment_passes_the_checks_and_has_a_budget(experiment):
    with initialize_config_dir(str(CONF), version_base="1.3"):
        config = OmegaConf.to_container(compose("train", [f"experiment={experiment}"]))
    check_sections(conforming(config, experiment, referred=()))
    assert config["minutes"] or config["steps"]


@given(st.text("ab1 ,=:()[]{}$'\"\\é/", max_size=12).map("x{}".format))
@example("2024_01")
@example("a\\${b}\\")
def test_any_path_reaches_hydra_unchanged(path):
    (override,) = OverridesParser.create().parse_overrides(quote_paths([f"run={path}"], ["run"]))
    assert OmegaConf.create({"run": override.value()}).run == path
