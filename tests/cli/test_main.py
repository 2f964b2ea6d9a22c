import subprocess
import sys

import pytest

from vsr.cli.main import COMMANDS, main


def modules_after(code):
    script = f"import sys\n{code}\nprint(*sys.modules)"
    return subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    ).stdout.split()


def test_help_imports_no_torch():
    loaded = modules_after("from vsr.cli.main import build_parser; build_parser().format_help()")
    assert "vsr.cli.commands.upscale" in loaded and "torch" not in loaded


def test_inference_imports_no_lightning():
    loaded = modules_after("import vsr; vsr.upscale, vsr.evaluate, vsr.load()")
    assert "torch" in loaded and "lightning" not in loaded


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help_with_examples(command, capsys):
    with pytest.raises(SystemExit) as stop:
        main([command, "--help"])
    assert stop.value.code == 0
    assert f"examples:\n  vsr {command}" in capsys.readouterr().out


def test_bad_usage_is_one_line_and_exit_code_2(capsys):
    with pytest.raises(SystemExit) as stop:
        main(["evaluate", "clip.mp4", "--scale", "big"])
    assert stop.value.code == 2 and len(capsys.readouterr().err.splitlines()) == 1
