"""What other systems and other installers need, as far as this one can show it."""

import os
import shutil
import subprocess
import sys
from argparse import ArgumentParser
from contextlib import suppress
from pathlib import Path, PurePosixPath, PureWindowsPath

import pytest

from tests.cli.test_train import NARROW, train
from tests.media.files import make_video, upscale_command
from vsr.cli.main import main
from vsr.jobs.batch.finding import differing_parts

ROOT = Path(__file__).resolve().parents[1]


@pytest.fixture
def moved_while_open(tmp_path, monkeypatch):
    """The files that are renamed or deleted while they are open, which Windows refuses."""
    if sys.platform != "linux":
        pytest.skip("needs Linux's list of open files")
    found = []

    def watched(change):
        def checked(*paths, **options):
            for path in paths:
                base = f"/proc/self/fd/{options['dir_fd']}" if options.get("dir_fd") else ""
                target = Path(base, path).resolve()
                for link in list(Path("/proc/self/fd").iterdir()):
                    with suppress(OSError):
                        if link.readlink().is_relative_to(target) and target.name != "lock":
                            found.append(link.readlink().name)  # filelock has its own way there
            return change(*paths, **options)

        return checked

    for name in ("rename", "replace", "unlink"):
        monkeypatch.setattr(os, name, watched(getattr(os, name)))
    monkeypatch.chdir(tmp_path)
    return found


def test_the_watch_notices_an_open_file(moved_while_open):
    Path("folder").mkdir()
    with Path("folder/open").open("wb"):
        Path("folder").rename("moved")
        shutil.rmtree("moved")
    assert moved_while_open == ["open", "open"]


def test_no_file_is_renamed_or_deleted_while_it_is_open(moved_while_open):
    clip = make_video(Path("clip.mp4"), 8, size=(64, 64), audio="aac")
    for output in ("out.mp4", "out.mp4", "out.webp", "out.gif", "out.y4m", "frames"):
        assert upscale_command(clip, output, "--overwrite") == 0
    assert upscale_command("frames", "out.gif", "--output-dir", "all") == 0
    assert main(["preview", "clip.mp4", "--method", "lanczos"]) == 0
    assert main(["prepare", "clip.mp4", "--output", "prepared", "--min-frames", "2"]) == 0
    for steps in (1, 2):
        assert train("run", *NARROW, f"steps={steps}", "data.sampler.carry=false") == 0
    assert moved_while_open == []


def test_wildcards_are_expanded_where_the_shell_does_not(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("a [1].mp4", "b [1].mp4", "c 1.mp4"):
        make_video(Path(name), 1)
    words = ["* [1].mp4", "--output-dir", "out", "--method", "lanczos", "--filter", "hue=s=2*0.5"]
    monkeypatch.setattr("vsr.cli.main.sys", type("Windows", (), {"platform": "win32"}))
    monkeypatch.setattr("vsr.cli.main.sys.argv", ["vsr", "upscale", *words], raising=False)
    assert main() == 0
    assert sorted(each.name[0] for each in Path("out").glob("*.mp4")) == ["a", "b"]


def test_inputs_of_one_name_are_told_apart_across_drives():
    def apart(kind, *folders):
        return [each.as_posix() for each in differing_parts(list(map(kind, folders)))]

    assert apart(PurePosixPath, "/a/b/c", "/a/bb/c", "/a") == ["b/c", "bb/c", "."]
    assert apart(PureWindowsPath, r"C:\a\b", r"C:\a\c") == ["b", "c"]
    assert apart(PureWindowsPath, r"C:\a", r"D:\a", r"\\nas\films\a") == [
        "C/a",
        "D/a",
        "nas/films/a",
    ]


def test_train_starts_where_argparse_checks_help_texts(monkeypatch, capsys):
    if sys.version_info < (3, 14):  # as it does from then on
        add = ArgumentParser.add_argument

        def add_and_check(parser, *flags, **options):
            parser._check_help(add(parser, *flags, **options))

        monkeypatch.setattr(ArgumentParser, "add_argument", add_and_check)
        monkeypatch.setattr(
            ArgumentParser, "_check_help", lambda _, action: "%" in action.help, raising=False
        )
    assert main(["train", "experiment=fast", "--cfg", "job"]) == 0
    assert "long_sequence_every" in capsys.readouterr().out


@pytest.mark.skipif(sys.platform == "win32" or not shutil.which("make"), reason="needs make")
@pytest.mark.parametrize(
    ("has_uv", "variables", "wanted", "unwanted"),
    [
        (True, [], ['uv" venv', 'uv" pip install'], ["-m pip", "torch"]),
        (True, ["TORCH=cpu"], ["--torch-backend cpu"], ["-m pip"]),
        (True, ["UV="], ["-m venv", "-m pip install --editable"], ['uv"', "torch"]),
        (False, ["TORCH=cpu"], ["whl/cpu && .venv/bin/python -m pip install --editable"], ['uv"']),
    ],
)
def test_make_chooses_the_installer_and_the_build(tmp_path, has_uv, variables, wanted, unwanted):
    for name in ("Makefile", "pyproject.toml"):
        shutil.copy(ROOT / name, tmp_path)
    if has_uv:
        (tmp_path / "uv").touch(0o755)
    command = [shutil.which("make"), "--dry-run", "install", *variables]
    plan = subprocess.check_output(command, cwd=tmp_path, env={"PATH": str(tmp_path)}, text=True)
    assert all(each in plan for each in wanted) and not any(each in plan for each in unwanted)
