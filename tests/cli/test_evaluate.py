import json

import pytest

from tests.helpers import moving_luma, write_luma_video
from vsr.cli.main import main


@pytest.fixture
def clip(tmp_path):
    return str(write_luma_video(tmp_path / "[red]clip.mkv", moving_luma(4, (62, 90))))


def test_prints_and_saves_the_same_scores_with_their_protocol(clip, tmp_path, capsys):
    saved = tmp_path / "scores.json"
    options = ["--scale", "4", "--crop", "3", "--frames", "3", "--set", "flow=zero"]
    assert main(["evaluate", clip, *options, "--json", str(saved)]) == 0
    printed, methods = capsys.readouterr().out, json.loads(saved.read_text())["methods"]
    assert "x4, bicubic degradation, 8-bit luma, 3 border pixels dropped" in printed
    assert [scores["method"] for scores in methods] == ["bicubic", "lanczos", "fast"]
    for scores, line in zip(methods, printed.splitlines()[1:], strict=False):
        assert f"{scores['psnr']:.2f}" in line and "[red]clip" in line
        assert len(scores["clips"]["[red]clip"]["psnr_per_frame"]) == 3


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--crop", "30"], "too small to score"),
        (["--json", "no/folder/a.json"], "does not exist"),
        (["--set", "flow"], "KEY=VALUE"),
        (["missing.mp4"], "no such file"),
    ],
)
def test_bad_input_gets_one_line(clip, capsys, words, message):
    assert main(["evaluate", clip, *words]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


def test_json_never_replaces_a_clip(clip):
    assert main(["evaluate", clip, "--json", clip]) == 2
    assert main(["evaluate", clip, "--method", "bicubic"]) == 0
