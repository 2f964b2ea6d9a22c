"""Which settings a run gets when it is resumed, or starts from weights."""

import shutil
from pathlib import Path

import pytest
import torch
import yaml

from tests.promises import make_release2
from tests.promises.make_fixtures import TRAIN
from vsr.api import train as training
from vsr.catalog.blueprint import Blueprint
from vsr.catalog.entries import CHECKPOINTS, CONF
from vsr.cli.main import main
from vsr.methods.finishing import ChromaRestorer
from vsr.training.builders.model import blueprint_from, load_init_weights
from vsr.training.config.keys import flattened
from vsr.weights import read_header, read_tensors, save_weights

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
    assert config["method"] == saved["method"] | {"_target_": "vsr.methods.fast.fast"}
    for key in ("degradation", "loss", "optimizer", "minutes", "steps"):
        assert config[key] == saved[key]
    assert {key: x for key, x in config["schedule"].items() if x is not None} == saved["schedule"]
    assert choices["degradation"] == "mixed" and "false_edges" not in config["task"]
    assert config["data"]["sampler"]["long_sequence_every"] == 6


@pytest.mark.parametrize("name", make_release2.TRAIN)
def test_a_run_of_release_2_acquires_no_newer_setting(name):
    run = shutil.copytree(make_release2.OUT / "runs" / name, Path("runs", name))
    saved = flattened(yaml.safe_load((run / "config.yaml").read_text()))
    for command in (make_release2.TRAIN[name], [str(run / "config.yaml")]):
        now = flattened(settled(*command)[0])
        differing = {key for key, value in now.items() if value != saved.get(key)}
        assert differing == {"task._target_", *["method._target_"] * (name != "realtime")}


def test_the_budget_the_paths_and_the_hardware_may_change():
    config, _ = settled(*RESUME, "steps=50", "data.root=moved", "trainer=ddp")
    assert (config["steps"], config["data"]["root"]) == (50, "moved")
    assert config["trainer"]["strategy"] == "ddp"


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("seed=5", "seed=0, not 5"),
        ("data.sampler.endurance=3", "long_sequence_every=6, not 3"),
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


def started(*overrides):
    """The model as training gets it."""
    config, choices = settled(*overrides, "run=new")
    model = blueprint_from(config, choices).build(config["scale"])
    load_init_weights(model, config, choices["method"])
    return model


@pytest.mark.parametrize("experiment", ["restoration", "realtime"])
def test_weights_from_before_blind_start_todays_experiment(experiment):
    shape = ["method.yuv=false"] * (experiment == "restoration")
    old = started(f"experiment={experiment}", *shape, "method.blind=false")
    config, choices = settled(f"experiment={experiment}", *shape, "run=new")
    header = blueprint_from(config, choices).header(2, "real")
    for newer in ("blind", "most_detail", "most_chroma", "yuv"):
        header.settings.pop(newer, None)
    save_weights(Path("old.safetensors"), old.state_dict(), header)
    new = started(f"experiment={experiment}", "init_weights=old.safetensors", "init_least_fit=0.9")
    torch.testing.assert_close(*(list(each.parameters())[-1] for each in (new, old)))


def test_weights_that_do_not_restore_keep_their_cell_unless_the_other_is_typed():
    start = ["experiment=restoration", "init_weights=bicubic", "init_least_fit=1"]
    assert not started(*start).takes_damage
    assert started(*start, "method.restores=true", "method.yuv=false", "init_least_fit=0").blind


def test_blind_weights_make_a_plain_experiment_blind_but_not_a_repeated_run():
    blueprint = Blueprint.named("fast").changed({"restores": True, "blind": True, "channels": 4})
    save_weights(
        Path("blind.safetensors"), blueprint.build(2).state_dict(), blueprint.header(2, "real")
    )
    assert started("experiment=fast", "init_weights=blind.safetensors", "init_least_fit=1").blind
    repeated, _ = settled("run/config.yaml", "init_weights=blind.safetensors", "run=new")
    assert "blind" not in repeated["method"]


def test_a_variant_keeps_its_own_keys_and_takes_the_others():
    config, _ = settled("experiment=quality_cell", "run=new", "init_weights=run")
    assert config["method"]["phases"] and config["method"]["channels"] > 4
    config, _ = settled("experiment=ablation/no_distances", "run=new", "init_weights=bicubic")
    assert not config["method"]["distances"] and config["method"]["frames"] == 5


def test_a_file_gives_its_scale_and_flow_unless_they_are_chosen():
    start = ["run=new", f"init_weights={CHECKPOINTS / 'spmc_x4_bicubic.safetensors'}"]
    config, choices = settled("method=spmc", *start, "method.flow=dis_half")
    assert (config["scale"], config["method"]["flow"], choices["flow"]) == (4, "dis_half", None)
    assert settled("experiment=spmc", *start, "scale=3")[0]["scale"] == 3
    assert settled("experiment=paper/spmc_centre_only", *start, "data=folder")[1]["flow"] == "zero"
    start[1] = f"init_weights={CHECKPOINTS / 'fast_x4_bicubic.safetensors'}"
    assert settled("experiment=fast_x2_bands", *start)[0]["scale"] == 2


@pytest.mark.parametrize(
    "recipe",
    [
        path.stem
        for path in sorted(CONF.glob("experiment/*.yaml"))
        if "\ninit_weights:" in path.read_text()
        and (CHECKPOINTS / f"{path.stem}.safetensors").exists()
    ],
)
def test_a_shipped_recipe_fits_its_start_and_has_the_shape_of_its_file(recipe, monkeypatch):
    run = Path("new").resolve()
    monkeypatch.chdir(CONF.parent)
    config, choices = settled(f"experiment={recipe}", f"run={run}")
    if choices["task"] == "chroma":
        name, method = "chroma", ChromaRestorer(**config["task"]["network"])
    else:
        name, method = choices["method"], blueprint_from(config, choices).build(config["scale"])
    load_init_weights(method, config, name)
    method.load_state_dict(read_tensors(CHECKPOINTS / f"{recipe}.safetensors"))


def test_a_papers_recipe_needs_its_flow_weights_and_records_their_width(capsys):
    paper = ["experiment=paper/jubw", "data=folder", "run=new"]
    assert main(["train", *paper]) == 2
    assert "needs the full-size flownet2_sd as flow.weights" in capsys.readouterr().err
    config, _ = settled(*paper, "flow.weights=null")
    assert config["flow"]["width"] == 0.25 and config["data"]["scenes"]["full_range_share"] == 0
    assert main(["train", *paper, "flow.weights=null", "flow.width=1.0"]) == 2
    assert "have flow.width=0.25, not 1" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ("+data.lq_root=small", "unknown setting 'data.lq_root'"),
        ("+ema_decay=0.999", "unknown setting 'ema_decay'"),
        ("+schedule.warmup=3", "did you mean 'schedule.warmup_steps'"),
        ("experiment=chroma +data.sampler.crops=3", "did you mean 'data.sampler.crop'"),
        ("half_weights=perhaps", "half_weights: "),
        ("~seed", "a run needs seed"),
        ("experiment=chroma method.channels=8", "task=chroma does not use method.channels"),
        ("+data.sampler.seed=3", "set seed= instead"),
        ("+flow.stride=2", "choose that with flow=NAME"),
        ("method=srcnn flow=dis", "srcnn uses no flow"),
        ("flow=dis method.flow=zero", "flow=dis replaces method.flow"),
        ("data.sampler.carry=no", "must be true or false"),
        ("method.channels=many", "must be a whole number"),
        ("+callbacks=ema +callbacks.ema.decoy=1", "did you mean 'callbacks.ema.decay'"),
        ("~task", "a run needs task"),
        ("trainer.val_check_interval=0", "val_check_interval must be"),
        ("optimizer.lr=-1", "optimizer.lr must be"),
        ("optimizer.betas=[0.9,1]", "below 1"),
        ("degradation.coded_share=nan", "coded_share must be a number from 0 to 1"),
        ("degradation.crf=[10,nan,40]", "degradation.crf must be a number"),
        ("loss.epsilon=-1", "loss.epsilon must be"),
    ],
)
def test_a_setting_that_would_not_be_used_is_refused(capsys, overrides, message):
    assert main(["train", "run=new", *overrides.split()]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line and not Path("new").exists()


def test_an_added_key_is_known_from_conf_or_its_constructor_or_by_being_referred_to():
    added = ["+data.more_root=more", "+optimizer.longest_side=9", "+n=8", "method.channels=${n}"]
    config, _ = settled("run=new", *added)
    assert config["method"]["channels"] == 8 and "n" not in config
    assert (config["data"]["more_root"], config["optimizer"]["longest_side"]) == ("more", 9)


OWN = "# @package _global_\ndefaults: [fast]\nseed: 3\n"


def with_own_experiment(content):
    (folder := Path("mine/experiment")).mkdir(parents=True)
    (folder / "own.yaml").write_bytes(content)
    return "--config-dir", "mine", "experiment=own", "run=new"


@pytest.mark.parametrize("text", ["\ufeff" + OWN.replace("\n", "\r\n"), f"# Mine\n---\n{OWN}"])
def test_an_experiment_counts_as_editors_save_it(text):
    config, choices = settled(*with_own_experiment(text.encode()))
    assert (config["seed"], choices["loss"]) == (3, "rms")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"seed: 3\n", "must begin with: # @package _global_"),
        (OWN.encode("utf-16"), "own.yaml: cannot be read as YAML in UTF-8"),
        (f"{OWN}data:\n\troot: here\n".encode(), "own.yaml: cannot be read as YAML"),
        (f"{OWN}method:\n  # channels: 8\n".encode(), "method holds other settings"),
        (f"{OWN}data:\n  lq_root: here\n".encode(), "unknown setting 'data.lq_root'"),
    ],
)
def test_an_experiment_that_cannot_count_is_named(capsys, content, message):
    assert main(["train", *with_own_experiment(content)]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


def test_the_config_of_release_1_is_a_recipe_too(capsys):
    config, choices = settled("run/config.yaml", "run=new", "data.sampler.pool_size=5")
    assert (choices["method"], config["method"]["channels"]) == ("fast", 4)
    assert config["data"]["sampler"]["pool_size"] == 5
    assert config["data"]["scenes"]["_target_"] == "vsr.data.synthetic.scenes.Scenes"
    assert main(["train", "run/config.yaml", "run=new", "loss=l1"]) == 2
    assert "has chosen its loss" in capsys.readouterr().err


def test_an_old_header_does_not_get_todays_defaults():
    today = Blueprint.named("fast").changed({"restores": True, "coarse_blocks": 2})
    method = today.as_saved(read_header(Path("run/last.ckpt"))).build(2)
    saved = torch.load("run/last.ckpt", weights_only=True)["state_dict"]
    method.load_state_dict({name.removeprefix("model."): each for name, each in saved.items()})
