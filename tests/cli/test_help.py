import json

import pytest

import vsr
from tests.media.files import make_video, upscale_command
from vsr.catalog.choice import default_method
from vsr.catalog.entries import names, read_entry, settings_of
from vsr.cli.main import main
from vsr.errors import SettingError, WeightsError


def test_methods_begins_with_advice_and_lists_every_method_once(capsys):
    assert main(["methods"]) == 0
    lines = [line for line in capsys.readouterr().out.splitlines() if line]
    rows = {line.split()[0]: line for line in lines if line.split()[0] in names("method")}
    assert sorted(rows) == names("method")
    advised = [name for name in rows if "suits" in read_entry("method", name)["about"]]
    assert list(rows)[: len(advised)] == advised
    assert {default_method("cpu", 2), default_method("cuda", 2)} <= set(advised)
    assert all(word in rows["fast"] for word in ("noisy", "CPU", "x2 general"))


def test_every_setting_is_explained(tmp_path):
    for method in vsr.list_methods():
        meanings = {each.key: each.meaning for each in method.settings}
        assert settings_of(read_entry("method", method.name)).keys() <= meanings.keys()
        assert all(meanings.values()), f"add {method.name}'s to vsr/catalog/meanings.yaml"
    for flow in names("flow"):
        (config := tmp_path / "mine.yaml").write_text(f"_target_: mine.Method\nflow: {flow}")
        [mine] = vsr.list_methods(str(config))
        explained = {each.key for each in mine.settings if each.meaning}
        assert {f"flow.{key}" for key in settings_of(read_entry("flow", flow))} <= explained


def test_the_settings_shown_are_those_that_set_takes(capsys):
    assert main(["methods", "fast", "--json"]) == 0
    [fast] = json.loads(capsys.readouterr().out)["methods"]
    vsr.load("fast", settings={each["key"]: each["value"] for each in fast["settings"]})
    for each in fast["settings"]:
        if each["fixed_by_weights"]:
            other = not each["value"] if isinstance(each["value"], bool) else each["value"] + 4
            with pytest.raises((WeightsError, SettingError)):
                vsr.load("fast", settings={each["key"]: other})
    assert main(["methods", "fast"]) == 0
    printed = capsys.readouterr().out
    assert all(each["meaning"] in printed for each in fast["settings"])
    assert main(["methods", "fsat"]) == 2 and "did you mean 'fast'" in capsys.readouterr().err


@pytest.mark.parametrize("command", ["upscale", "preview", "fuse", "evaluate", "export"])
def test_degradation_lists_its_values(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    words = capsys.readouterr().out.replace(",", " ").replace(";", " ").split()
    assert set(names("degradation")) <= set(words)


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        (["upscale", "a.mp4", "--sharpen", "1"], "mean --sharpness?); see vsr upscale --help"),
        (["inspect", "a.mp4", "--xyz"], "--xyz; see vsr inspect --help"),
        (["methods", "fast", "quality"], "quality; see vsr methods --help"),
    ],
)
def test_an_unknown_flag_points_to_its_commands_help(words, advice, capsys):
    with pytest.raises(SystemExit) as stop:
        main(words)
    [line] = capsys.readouterr().err.splitlines()
    assert stop.value.code == 2 and line.endswith(advice)


def test_quiet_and_json(tmp_path, capsys):
    clip, output = make_video(tmp_path / "clip.mp4", 3), tmp_path / "large.mp4"
    assert upscale_command(clip, output, "--quiet", "--json") == 0
    printed = capsys.readouterr()
    [made] = json.loads(printed.out)["files"]
    assert (made["output"], made["width"], made["frames"], printed.err) == (str(output), 128, 3, "")

    assert upscale_command(clip, output, "--quiet", "--json") == 2
    printed = capsys.readouterr()
    assert printed.err == f"vsr: {json.loads(printed.out)['files'][0]['error']}\n"

    fuse = ["fuse", clip, "--output", tmp_path / "fused.mp4", "--start-from", "bicubic"]
    assert main([*map(str, fuse), "--set", "iterations=1", "--quiet", "--json"]) == 0
    printed = capsys.readouterr()
    assert json.loads(printed.out)["frames_used"] == [3] and "Wrote" not in printed.err
