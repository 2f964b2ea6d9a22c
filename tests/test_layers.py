"""The public layers, as a stranger would use them."""

import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

import vsr
from examples.train_through_layers import train
from tests.helpers import moving_clip, psnr
from vsr import layers
from vsr.ops.resize import enlarge

UNROLLED = {
    layers.UnrolledAdmm: ("box_noise", {"iterations": 2, "channels": 4, "blocks": 1}),
    layers.UnrolledLfbf: ("general", {"iterations": 2, "channels": 4, "layers": 1}),
    layers.UnrolledLista: ("bicubic", {"iterations": 2, "atoms": 8, "features": 4}),
}
REDUCE = layers.Degradation.resizing(2)


@given(st.integers(-2, 2), st.integers(-2, 2), st.sampled_from([1, 3]))
def test_each_warp_undoes_a_planted_shift(dx, dy, scale):
    target = torch.rand(1, 3, 9, 10)
    moved, inner = target.roll((dy, dx), (2, 3)), (..., slice(2, -2), slice(2, -2))
    flow = torch.tensor([dx, dy]).float()[None, :, None, None].expand(1, 2, 9, 10)
    centres = (..., slice(scale // 2, None, scale), slice(scale // 2, None, scale))
    for result in (
        layers.Warp()(moved, flow),
        layers.Spmc(scale)(moved, -flow)[centres],
        layers.Jubw(scale)(moved, flow).values[centres],
    ):
        torch.testing.assert_close(result[inner], target[inner], atol=1e-4, rtol=0)


@pytest.mark.parametrize("layer", [layers.Warp("bicubic"), layers.Spmc(2), layers.Jubw(2)])
def test_a_warp_has_true_gradients(layer):
    def warped(images, flow):
        result = layer(images, flow)
        return result[:2] if isinstance(result, tuple) else result

    inputs = (torch.rand(1, 2, 3, 4, dtype=torch.float64, requires_grad=True) for _ in range(2))
    assert torch.autograd.gradcheck(warped, tuple(inputs), fast_mode=True)


@pytest.mark.parametrize("kind", UNROLLED)
def test_a_solver_has_true_gradients_to_both_inputs(kind):
    layer = kind(**UNROLLED[kind][1]).double()
    truth = moving_clip(2, (12, 12)).double().transpose(0, 1) / 2 + 0.2
    other = truth + 0.05 * torch.randn_like(truth)
    other = torch.stack([other, truth], 1) if kind is layers.UnrolledLista else other
    inputs = REDUCE(truth).requires_grad_(), other.requires_grad_()
    assert torch.autograd.gradcheck(layer, inputs, eps=1e-7, atol=1e-4, fast_mode=True)
    layer(*inputs).sum().backward()
    assert [name for name, each in layer.named_parameters() if each.grad is None] == []


@pytest.mark.parametrize("kind", UNROLLED)
@torch.no_grad()
def test_trained_it_is_its_method_on_each_channel(kind):
    weights, truth = UNROLLED[kind][0], moving_clip(3, (32, 32), speed=4)
    small, layer = REDUCE(truth), kind(weights=weights)
    still = {"flow": "zero"} if kind is not layers.UnrolledLfbf else {}
    method = vsr.load(kind.name, weights=weights, degradation="bicubic", settings=still)
    window = small[:, None].expand(-1, method.before + 1 + method.after, -1, -1, -1)
    result = layer(small.transpose(0, 1)).transpose(0, 1)
    torch.testing.assert_close(result, method(window)[0][:, 0], atol=1e-4, rtol=0)
    assert psnr(result, truth) > psnr(enlarge(small, 2), truth)


@torch.no_grad()
def test_untrained_they_are_the_classical_solvers():
    small, exactly = REDUCE(moving_clip(1, (32, 32))), {"iterations": 3, "tolerance": 0}
    admm = {"prior": "wavelet", "flow": "zero"}
    for layer, name, own in (
        (layers.UnrolledAdmm, "admm", admm),
        (layers.UnrolledLfbf, "lfbf", {}),
    ):
        classical = vsr.load(name, degradation="bicubic", settings=exactly | own)
        expected = classical(small[None])[0][0]
        torch.testing.assert_close(layer(iterations=3)(small), expected, atol=1e-4, rtol=0)


def test_mistakes_are_named():
    with pytest.raises(vsr.VsrError, match="did you mean 'iterations'"):
        layers.UnrolledAdmm(iteration=2)
    with pytest.raises(vsr.VsrError, match="takes no flow"):
        layers.UnrolledAdmm(flow="dis")
    with pytest.raises(vsr.VsrError, match="is for x2, not x1"):
        layers.UnrolledLista(1, weights="bicubic")
    with pytest.raises(vsr.VsrError, match="bilinear"):
        layers.Warp("nearest")
    with pytest.raises(ValueError, match=r"estimate of \(1, 3, 16, 16\)"):
        layers.UnrolledLfbf()(torch.rand(1, 3, 8, 8), torch.rand(1, 1, 16, 16))


def test_the_example_learns_motion_through_a_solver_and_a_warp():
    (psnr_before, missed_before), (psnr_after, missed_after) = train(steps=30)
    assert psnr_after > psnr_before + 3 and missed_after < missed_before / 3
