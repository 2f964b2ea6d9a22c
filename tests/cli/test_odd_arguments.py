"""Names that are not UTF-8, numbers beyond 64 bits, and networks beyond any memory."""

import json
import os
import shutil
import sys
from pathlib import Path

import pytest
import torch

from tests.helpers import moving_luma, write_luma_video
from vsr.catalog import sizes
from vsr.cli.main import main
from vsr.weights import WeightsHeader, save_weights

RELEASE_1 = Path(__file__).parents[1] / "promises/release1"
LATIN = os.fsdecode(b"caf\xe9")
HUGE = "9" * 20


@pytest.fixture(autouse=True)
def _beside_a_clip(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_luma_video(tmp_path / "in.mkv", moving_luma(2))


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such names")
@pytest.mark.parametrize("weights", ["weights.safetensors", "run/last.ckpt"])
def test_names_that_are_not_utf8(capsys, weights):
    clip = shutil.copy("in.mkv", f"{LATIN}.mkv")
    flag = ["--weights", shutil.copy(RELEASE_1 / weights, LATIN + Path(weights).suffix)]
    assert main(["inspect", clip]) == 0
    assert r"caf\udce9.mkv" in capsys.readouterr().out
    assert main(["upscale", clip, *flag]) == 0
    files = ["--json", f"{LATIN}.json", "--report", LATIN]
    assert main(["evaluate", clip, "--method", "fast", *flag, *files]) == 0
    assert json.loads(Path(f"{LATIN}.json").read_text()) and Path(LATIN, "index.html").exists()


@pytest.mark.parametrize(
    ("command", "named"),
    [
        (f"upscale in.mkv --start {HUGE}", "--start"),
        ("upscale in.mkv --start 999999:999999:999999999", "--start"),
        (f"upscale in.mkv --tile {HUGE}", "--tile"),
        (f"upscale in.mkv --height {HUGE}", ""),
        (f"inspect in.mkv --pictures {HUGE}", "--pictures"),
        (f"inspect in.mkv --map map.png --frame {HUGE}", "--frame"),
        (f"evaluate in.mkv --method bicubic --frames {HUGE}", "--frames"),
        (f"evaluate in.mkv --method bicubic --crop {HUGE}", "--crop"),
        (f"prepare in.mkv --output set --min-frames {HUGE}", "--min-frames"),
        ("upscale in.mkv --set channels=99999999", "channels=99999999"),
        (f"upscale in.mkv --set hidden={HUGE}", "hidden"),
        ("upscale in.mkv --set blocks=99999999", "blocks=99999999"),
        ("upscale in.mkv --weights wide.safetensors", "wide.safetensors: fast with channels="),
        ("upscale in.mkv --chroma chroma.safetensors", "chroma.safetensors: chroma with channels="),
        ("upscale in.mkv --weights bare.ckpt", "bare.ckpt: has no state_dict"),
        ("upscale in.mkv --weights cut.safetensors", "cut.safetensors: the weight file is damaged"),
    ],
)
def test_one_line_names_the_cause(capsys, monkeypatch, command, named):
    monkeypatch.setattr(sizes, "_MOST_TENSORS", 200)  # to reach it sooner
    shape = {"channels": 99999999, "blocks": 1, "coarse_channels": 8, "coarse_blocks": 1}
    for name, method in (("wide", "fast"), ("chroma", "chroma")):
        header = WeightsHeader(method=method, scale=2, settings=shape)
        save_weights(Path(f"{name}.safetensors"), {"a": torch.ones(1)}, header)
    torch.save({"vsr": '{"format_version": 1, "method": "fast", "scale": 2}'}, "bare.ckpt")
    Path("cut.safetensors").write_bytes((RELEASE_1 / "weights.safetensors").read_bytes()[:-9])
    assert main(command.split()) == 2
    assert named in capsys.readouterr().err.splitlines()[-1]
