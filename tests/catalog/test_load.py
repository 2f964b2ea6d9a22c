import subprocess
import sys
from functools import partial
from pathlib import Path

import pytest
import torch

import vsr
from tests.encoding import write_coded
from tests.helpers import moving_clip, moving_luma, psnr
from vsr.catalog.blueprint import Blueprint
from vsr.catalog.entries import CHECKPOINTS, CONF
from vsr.catalog.loading import resolve
from vsr.errors import VsrError
from vsr.flow import ZeroFlow
from vsr.inference.streaming import stream
from vsr.ops.degradation import Degradation
from vsr.ops.resize import enlarge
from vsr.weights import read_header, save_weights

OWN_METHOD = """
from vsr.methods import Method

class Blocks(Method):
    halo = 0

    def forward(self, frames, flows=None, state=None):
        return frames.repeat_interleave(self.scale, -1).repeat_interleave(self.scale, -2), ()
"""


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, "general x2"),
        ({"scale": 4}, "general x4"),
        ({"scale": 3}, "general x4"),
        ({"scale": 4, "degradation": "bicubic"}, "bicubic x4"),
        ({"scale": 4, "degradation": "bicubic:variance=25"}, "general x4"),
        ({"scale": 4, "degradation": "bicubic", "weights": "general"}, "general x4"),
        ({"scale": 2, "weights": "bicubic"}, "bicubic x2"),
        ({"scale": 3, "weights": "bicubic"}, "bicubic x4"),
        ({"scale": 2, "degradation": "bicubic"}, "bicubic x2"),
        ({"scale": 3, "degradation": "bicubic"}, "bicubic x4"),
    ],
)
def test_weights_are_chosen_in_the_documented_order(options, expected):
    assert resolve("fast", **options).weights == expected


def test_a_scale_without_weights_reduces_the_next_larger():
    frames = moving_clip(2, (24, 32))
    enlarged = torch.stack(list(stream(vsr.load(scale=3), frames)))
    assert psnr(enlarged, enlarge(frames, 3)) > 27


@pytest.mark.parametrize("scale", [2, 3, 4])
def test_a_stated_sampling_phase_is_undone(scale):
    truth = moving_clip(2, (96, 96))
    frames = Degradation.box(scale)(truth)
    load = partial(vsr.load, scale=scale, weights="general")  # these know blurry kernels
    told, untold = (
        psnr(torch.stack(list(stream(load(degradation=name), frames))), truth)
        for name in ("box_noise", None)
    )
    assert told > untold + 0.5


@pytest.mark.parametrize(("method", "name"), [("fast", "general"), ("quality", "bicubic")])
def test_retired_weights_name_their_successor(method, name):
    with pytest.raises(VsrError, match=f"retired; use --weights {name}$"):
        vsr.load(method, weights=f"{name}-v1")


def test_a_weight_file_brings_its_method_scale_and_shape(tmp_path):
    blueprint = Blueprint.named("quality").changed({"blocks": 1, "flow": "zero"})
    saved = blueprint.build(3)
    save_weights(tmp_path / "weights.safetensors", saved.state_dict(), blueprint.header(3, None))
    loaded = vsr.load(weights=tmp_path)
    assert type(loaded) is type(saved) and loaded.scale == 3 and isinstance(loaded.flow, ZeroFlow)
    torch.testing.assert_close(loaded.state_dict(), saved.state_dict())


def test_a_method_from_outside_is_a_class_and_a_yaml_file(tmp_path, monkeypatch):
    (tmp_path / "own_method.py").write_text(OWN_METHOD)
    (tmp_path / "blocks.yaml").write_text("_target_: own_method.Blocks")
    monkeypatch.syspath_prepend(tmp_path)
    frames = moving_clip(1, (8, 8))
    (enlarged,) = stream(vsr.load(str(tmp_path / "blocks.yaml"), scale=5), frames)
    assert torch.equal(enlarged[:, ::5, ::5], frames[0])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "fsat"}, "did you mean 'fast'"),
        ({"scale": 8}, "vsr train experiment=fast scale=8"),
        ({"scale": 0}, "whole number"),
        ({"weights": "genral"}, "did you mean 'general'"),
        ({"weights": "missing.safetensors"}, "no such weight file"),
        ({"method": "lanczos", "weights": "general"}, "has no weights"),
        ({"method": "quality", "weights": CHECKPOINTS / "fast_x2_general.safetensors"}, "for fast"),
        ({"scale": 4, "weights": CHECKPOINTS / "fast_x2_general.safetensors"}, "for x2"),
        ({"settings": {"blocs": 2}}, "did you mean 'blocks'"),
        ({"settings": {"blocks": 9}}, "do not fit"),
        ({"settings": {"flow.strid": 2}}, "did you mean 'stride'"),
        ({"settings": {"flow.stride": "wide"}}, "takes a value like 5"),
    ],
)
def test_a_bad_request_says_why(options, message):
    with pytest.raises(VsrError, match=message):
        vsr.load(**options)


@pytest.mark.parametrize("path", sorted(CHECKPOINTS.glob("*.safetensors")), ids=lambda p: p.stem)
def test_shipped_weights_have_a_recipe_and_a_row_in_the_model_card(path):
    header = read_header(path)
    assert path.name.startswith(f"{header.method}_x{header.scale}_")
    assert (CONF / "experiment" / f"{Path(header.recipe['experiment']).name}.yaml").is_file()
    assert path.stem in (CHECKPOINTS / "README.md").read_text("utf-8")


def test_shipped_weights_stay_under_40_mb():
    assert sum(path.stat().st_size for path in CHECKPOINTS.rglob("*")) < 40e6


def test_weights_come_from_a_named_hub_repository(monkeypatch):
    def fetch(repository, file, revision):
        if (repository, file, revision) != ("someone/model", "x4/w.safetensors", "v2"):
            raise OSError("404 Client Error\nand more")
        return str(CHECKPOINTS / "fast_x4_bicubic.safetensors")

    monkeypatch.setattr("huggingface_hub.hf_hub_download", fetch)
    assert vsr.load(weights="hf:someone/model@v2/x4/w.safetensors").scale == 4
    with pytest.raises(VsrError, match=r"cannot fetch weights.safetensors: 404 Client Error$"):
        vsr.load(weights="hf:someone/else")
    with pytest.raises(VsrError, match="write it as hf:OWNER"):
        vsr.load(weights="hf:model")


def test_any_method_can_add_back_projection():
    reduce = Degradation.resizing(2)
    frames = reduce(moving_clip(1, (48, 48)))
    plain, projected = (
        psnr(
            reduce(next(stream(vsr.load("bicubic", settings={"back_projection": n}), frames))),
            frames[0],
        )
        for n in (0, 10)
    )
    assert projected > plain + 10


def test_weights_are_chosen_without_torch(tmp_path):
    clip = write_coded(tmp_path / "clip.mp4", moving_luma(3), "libx264", qp=37)
    program = f"""
import pathlib, sys
from vsr.catalog.choice import choose
print(choose(source=pathlib.Path({str(clip)!r})), choose(scale=3, device="cuda:1"), sep="\\n")
assert "torch" not in sys.modules
"""
    printed = subprocess.check_output([sys.executable, "-c", program], text=True, cwd=CONF.parent)
    assert printed.splitlines() == ["fast (general x2 weights)", "quality (general x4 weights)"]
