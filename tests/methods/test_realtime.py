"""`realtime`: its wiring against the torch form, and what holds whatever its weights are."""

import pytest
import torch
from torch.nn.functional import avg_pool2d, pad

from tests.helpers import moving_clip
from vsr.methods.realtime import Realtime, wiring
from vsr.ops import backend
from vsr.ops.measures.damage import Damage

TOLD = Damage.of(torch.tensor([[30.0, 4, 0.2, 3, 6], [0, 1, 0.1, 0, 1]]))


def wild(scale):
    method = Realtime(scale=scale).eval().requires_grad_(False)
    for parameter in method.parameters():
        parameter.add_(0.05 * torch.randn_like(parameter))
    return method


@pytest.mark.parametrize("scale", [2, 3])
@torch.no_grad()
def test_the_loops_equal_the_torch_form(scale, monkeypatch):
    method, luma, chroma = wild(scale), moving_clip(2, (26, 42)), torch.rand(2, 2, 13, 21)
    compiled = method.enlarge_planes(luma, chroma, TOLD)
    monkeypatch.setattr(backend, "_usable", False)
    torch.testing.assert_close(
        compiled, method.enlarge_planes(luma, chroma, TOLD), atol=2e-4, rtol=0
    )


def test_each_output_channel_lands_on_its_own_pixel():
    outputs = torch.arange(-4, 6 * 9.0).view(1, -1, 1, 1)
    zeros = torch.zeros(1, 1, 6, 6), torch.zeros(1, 2, 3, 3)
    luma, chroma = wiring.added(outputs, torch.ones(1, 3, 1, 1), *zeros, limit=2)
    assert (16 * luma[0, 0, 4]).tolist() == [21, 22, 23, 30, 31, 32]
    assert (32 * chroma[0, 1, 2]).tolist() == [51, 52, 53]


@pytest.mark.parametrize(("gate", "side"), [(0, 3), (1, 3), (2, 7), (3, 7)])
@pytest.mark.parametrize("mode", [torch.enable_grad, torch.no_grad])
def test_an_open_gate_makes_its_plane_the_local_mean(gate, side, mode):
    chroma, outputs = torch.rand(2, 2, 13, 21), torch.zeros(2, 28, 13, 21)
    features, _ = wiring.inputs(torch.rand(2, 1, 26, 42), chroma, TOLD, torch.float32)
    outputs[:, gate], wanted = 1, chroma.clone()
    wanted[:, gate % 2] = avg_pool2d(
        pad(chroma, [side // 2] * 4, "replicate")[:, gate % 2], side, 1
    )
    with mode():
        torch.testing.assert_close(wiring.cleaned(chroma, features, outputs, 1), wanted)


@pytest.mark.parametrize("level", [0.0, 16 / 255, 235 / 255])
@torch.no_grad()
def test_a_flat_plane_stays_flat_whatever_the_other_holds(level):
    method, luma, chroma = wild(2), moving_clip(2, (32, 48)), torch.rand(2, 2, 16, 24)
    flat_luma, _ = method.enlarge_planes(torch.full_like(luma, level), chroma, TOLD)
    _, flat_chroma = method.enlarge_planes(luma, torch.full_like(chroma, level), TOLD)
    assert max((each - level).abs().max() for each in (flat_luma, flat_chroma)) < 0.01 / 255


def test_it_looks_no_farther_than_its_halo():
    method, luma = wild(2), moving_clip(2, (64, 96)).requires_grad_()
    enlarged, _ = method.enlarge_planes(luma, torch.rand(2, 2, 32, 48), TOLD)
    enlarged[0, 0, 64:68, 96:100].sum().backward()
    reach = luma.grad[0, 0].abs().amax(0)
    columns = (reach > 1e-5 * reach.max()).nonzero()  # Winograd's rounding goes farther
    assert 48 - method.halo <= columns.min() < 40 and columns.max() < 50 + method.halo
