import json

import numpy as np
import onnx
import onnxruntime
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

import vsr
from examples.run_onnx import enlarge as enlarge_with_onnx
from tests.colour import cartoon, decibels, read_planes, write_planes
from tests.helpers import moving_clip, moving_luma, psnr
from vsr.catalog.blueprint import Blueprint
from vsr.cli.main import main
from vsr.data.batches.shots import to_float
from vsr.inference.export.graph import write_graph
from vsr.inference.export.window import window_graph
from vsr.inference.streaming import stream
from vsr.ops.degradation import Degradation
from vsr.ops.resampling.convolved import enlarge_by_convolution, reduce_by_convolution
from vsr.ops.resampling.kernels import LANCZOS
from vsr.ops.resize import enlarge

# Tracing is slow, so `jubw` and `quality` are exported only by their own tests.
SMALL = {
    "fast": {"blocks": 1, "phases": True},
    "srcnn": {"width": 0.25, "rgb": True},
    **{name: {"width": 0.25} for name in ("vsrnet", "spmc")},
}


@given(st.integers(1, 5), st.integers(1, 20), st.integers(1, 20))
def test_convolutions_equal_the_banded_operators(scale, height, width):
    small = torch.rand(2, 1, height, width)
    large = enlarge(small, scale, LANCZOS)
    torch.testing.assert_close(enlarge_by_convolution(small, scale, LANCZOS), large)
    for operator in (Degradation.resizing(scale), Degradation.box(scale)):
        reduced = reduce_by_convolution(large, scale, operator.taps(), operator.taps())
        torch.testing.assert_close(reduced, operator(large))


@pytest.mark.parametrize(("name", "oversampled"), [(name, name == "fast") for name in SMALL])
@torch.no_grad()
def test_matches_torch_at_two_sizes(name, oversampled, tmp_path):
    settings = SMALL[name] | ({"oversampling": 2} if oversampled else {})
    method = Blueprint.named(name).changed(settings).build(2 if oversampled else 4).eval()
    for parameter in method.parameters():  # so that the network's part is far above the tolerance
        parameter.add_(0.02 * torch.randn_like(parameter))
    write_graph(window_graph(method), tmp_path / "step.onnx")
    session = onnxruntime.InferenceSession(tmp_path / "step.onnx")
    about = json.loads(session.get_modelmeta().custom_metadata_map["vsr"])
    length = about["before"] + about["chunk"] + about["after"]
    kind = (3, "rgb") if method.takes_rgb else (1, None)
    assert (about["format_version"], about.get("planes")) == kind
    for height, width in ((24, 32), (41, 19)):
        state = None
        carried = [
            np.zeros((1, part["channels"], height * part["scale"], width * part["scale"]), "f")
            for part in about["state"]
        ]
        for frames in moving_clip(2 * length, (height, width), speed=0.5)[None].split(length, 1):
            frames = frames * torch.linspace(1, 0.3, method.frame_channels)[:, None, None]
            flows = method.estimate_flows(frames)
            inputs = {"frames": frames.numpy()} | (
                {} if flows is None else {"flows": flows.numpy()}
            )
            inputs |= {f"state_{index}": part for index, part in enumerate(carried)}
            inputs |= {"restart": np.array(state is None)} if carried else {}
            enlarged, *carried = session.run(None, inputs)
            expected, state = method(frames, flows, state)
            np.testing.assert_allclose(enlarged, expected, atol=1e-3)


def test_the_example_drives_the_shipped_model(tmp_path):
    assert main(["export", str(tmp_path / "fast.onnx")]) == 0
    for size in ((48, 64), (41, 37)):
        luma = moving_luma(5, size, speed=0.7)
        enlarged = to_float(np.stack(list(enlarge_with_onnx(str(tmp_path / "fast.onnx"), luma))))
        expected = torch.stack(list(stream(vsr.load(), to_float(luma), detect_cuts=False)))
        assert psnr(enlarged, expected.clamp(0, 1)) > 45


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["a.pt"], "must end in .onnx"),
        (["there.onnx"], "already exists"),
        (["a.onnx", "--method", "lanczos"], "cannot be exported"),
        (["a.onnx", "--scale", "3"], "--scale 4"),
        (["a.onnx", "--planes", "--method", "quality"], "one frame at a time"),
        (["a.onnx", "--planes", "--set", "flow=dis"], "--set flow=lucas_kanade"),
    ],
)
def test_a_bad_request_gets_one_line(tmp_path, monkeypatch, capsys, words, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "there.onnx").touch()
    assert main(["export", *words]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


def test_the_graph_of_planes_gives_the_frames_of_the_job(tmp_path):
    assert main(["export", str(tmp_path / "planes.onnx"), "--planes"]) == 0
    assert {node.domain for node in onnx.load(tmp_path / "planes.onnx").graph.node} == {""}
    session = onnxruntime.InferenceSession(tmp_path / "planes.onnx")
    about = json.loads(session.get_modelmeta().custom_metadata_map["vsr"])
    assert about == {"format_version": 4, "scale": 2, "planes": "420", "state_channels": 65}
    assert [each.name for each in session.get_inputs()] == ["luma", "chroma", "state"]
    for size in ((48, 64), (198, 94)):  # with three levels of flow, and with five
        source = write_planes(tmp_path / "clip.mkv", cartoon(4, size), noise=5)
        job = vsr.upscale(
            source, tmp_path / "job.y4m", overwrite=True, settings={"flow": "lucas_kanade"}
        )
        state = np.zeros((1, about["state_channels"], size[0] // 2, size[1] // 2), np.float32)
        for luma, chroma, *wanted in zip(
            *read_planes(source), *read_planes(job.output), strict=True
        ):
            planes = {"luma": luma[None, None], "chroma": chroma[None]}
            inputs = {name: np.float32(each) / 255 for name, each in planes.items()}
            *found, state = session.run(None, inputs | {"state": state})
            for ours, expected in zip(found, wanted, strict=True):
                assert decibels(255 * ours.clip(0, 1).reshape(expected.shape), expected) > 51
        coarse = {"state": 0 * state, "quantiser": np.array(40, np.float32)}
        fresh, told = (
            session.run(None, inputs | each)[0] for each in ({"state": 0 * state}, coarse)
        )
        assert decibels(255 * fresh, 255 * found[0]) < 50  # so the state counted
        assert decibels(255 * fresh, 255 * told) < 55
