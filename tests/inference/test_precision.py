from functools import partial

import numpy as np
import pytest
import torch

import vsr
from tests.helpers import moving_clip, psnr
from vsr.catalog.degradations import make_degrader
from vsr.errors import SettingError
from vsr.inference import devices
from vsr.inference.precision import for_inference
from vsr.inference.streaming import stream

CPU = torch.device("cpu")


@pytest.mark.parametrize("dtype", [torch.float32, torch.bfloat16])
@pytest.mark.parametrize("name", ["fast", "quality"])
def test_the_tuned_path_scores_as_plain_fp32_does(name, dtype):
    truth = moving_clip(8, (96, 128))
    frames = make_degrader("h264", 2)(truth, np.random.default_rng(0))
    method = vsr.load(name, scale=2)
    plain, tuned = (
        torch.stack(list(stream(m, frames))) for m in (method, for_inference(method, CPU, dtype))
    )
    assert psnr(tuned, truth) == pytest.approx(psnr(plain, truth), abs=0.03)
    assert (psnr(tuned, plain) > 90) == (dtype == torch.float32)
    assert {parameter.dtype for parameter in method.parameters()} == {torch.float32}


def test_a_processor_without_bf16_stays_in_fp32(monkeypatch):
    monkeypatch.setattr(torch.cpu, "_is_avx512_bf16_supported", lambda: False)
    assert devices.fastest_dtype(CPU) == torch.float32


@pytest.mark.parametrize("name", ["gpu", "cuda:99", "meta"])
def test_a_missing_device_is_refused(name):
    with pytest.raises(SettingError, match=name):
        devices.choose_device(name)


def test_a_compiled_network_gives_the_same_frames(monkeypatch):
    graphs = []

    def backend(graph, inputs):
        graphs.append(graph)
        return graph

    monkeypatch.setattr(torch, "compile", partial(torch.compile, backend=backend))
    method, frames = vsr.load("fast"), moving_clip(3, (32, 40))
    plain, compiled = (
        torch.stack(list(stream(for_inference(method, CPU, torch.float32, compile=choice), frames)))
        for choice in (False, True)
    )
    assert len(graphs) == 1
    torch.testing.assert_close(compiled, plain)


def test_a_failed_compilation_is_one_line(monkeypatch):
    def backend(graph, inputs):
        raise OSError("no compiler")

    monkeypatch.setattr(torch, "compile", partial(torch.compile, backend=backend))
    with pytest.raises(SettingError, match=r"^torch.compile failed .*leave --compile out$"):
        list(stream(for_inference(vsr.load("fast"), CPU, compile=True), moving_clip(1, (32, 40))))


@torch.no_grad()
def test_int16_serves_unless_a_type_is_asked_for_and_moves_no_pixel_by_half_a_level(
    monkeypatch,
):
    monkeypatch.setattr("vsr.ops.cpu.fixed_point.IS_FASTER", True)
    monkeypatch.setattr("vsr.inference.precision.fastest_dtype", lambda _: torch.float32)
    method, frames, cpu = vsr.load("fast"), moving_clip(6, (48, 64))[None], torch.device("cpu")
    exact = method(frames)[0]
    asked, chosen = (for_inference(method, cpu, each)(frames)[0] for each in (torch.float32, None))
    assert 255 * (asked - exact).abs().max() < 0.01 < 255 * (chosen - exact).abs().max() < 0.5
