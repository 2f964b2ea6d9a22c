import numpy as np
import pytest
import pywt
import torch

from benchmarks.exact_solver import NormalEquations, conjugate_gradients
from tests.helpers import moving_clip, psnr
from tests.solvers.dense import degradation_matrix, laplacian_matrix
from vsr.api.load import load
from vsr.catalog.blueprint import Blueprint
from vsr.catalog.degradations import make_degrader
from vsr.errors import SettingError
from vsr.ops.laplacian import laplacian

CLASSICAL = ["rlms", "ltsr", "mtsr", "wmtsr", "admm"]


def build(name, degradation="box_noise", scale=2, **settings):
    return Blueprint.named(name).changed(settings).build(scale, make_degrader(degradation, scale))


def degraded(truth, degradation="box_noise", scale=2):
    return make_degrader(degradation, scale)(truth, np.random.default_rng(0))[None]


def test_the_papers_degradation_gets_the_papers_table_1():
    ltsr, mtsr = build("ltsr"), build("mtsr")
    ours = [ltsr.step_size, ltsr.spatial_weight, ltsr.temporal_weight, ltsr.iterations]
    ours += [mtsr.spatial_weight, mtsr.temporal_weight]
    assert ours == pytest.approx([3.4, 1e-4, 0.017, 2, 0.005, 0.015], rel=1e-3)


@pytest.mark.parametrize("name", CLASSICAL)
@pytest.mark.parametrize(
    ("degradation", "scale"),
    [("box_noise", 2), ("box_noise", 3), ("bicubic", 4), ("gaussian", 2), ("h264:crf=18", 2)],
)
def test_defaults_beat_aligned_bicubic(name, degradation, scale):
    truth = moving_clip(6, (72, 72), speed=0.7)
    frames, method = degraded(truth, degradation, scale), build(name, degradation, scale)
    baseline = psnr(method.degradation.interpolate(frames), truth)
    assert psnr(method(frames)[0], truth) > baseline + 0.2


def test_shipped_unrolled_weights_beat_the_plain_solver():
    truth = moving_clip(6, (72, 72), speed=0.7)
    frames, learned = degraded(truth), load("admm_unrolled", degradation="box_noise")
    with torch.no_grad():
        assert psnr(learned(frames)[0], truth) > psnr(build("admm")(frames)[0], truth) + 0.3


@pytest.mark.parametrize("name", ["rlms", "ltsr"])
def test_lms_is_gradient_descent_on_equation_6(name):
    method = build(name, iterations=1)
    frame, predicted = torch.rand(1, 1, 8, 8).double(), torch.rand(1, 1, 16, 16).double()
    a, s = degradation_matrix(method.degradation, 16), laplacian_matrix(16)
    x = p = predicted.numpy().ravel()
    for _ in range(method.iterations + 1):
        rough = method.spatial_weight * x + method.temporal_weight * (x - p)
        x = x + method.step_size * (a.T @ (frame.numpy().ravel() - a @ x) - s.T @ s @ rough)
    result = build(name).correct(frame, predicted)[0, 0]
    # Samples on the top and left borders have less weight.
    assert np.allclose(result[4:, 4:], x.reshape(16, 16)[4:, 4:])


@pytest.mark.parametrize("scale", [1, 2, 3, 8])
@pytest.mark.parametrize("degradation", ["box_noise", "bicubic_aliased", "gaussian", "none"])
def test_the_default_step_never_lets_an_error_grow(degradation, scale):
    method = build("ltsr", degradation, scale, iterations=60)
    error, nothing = torch.randn(1, 1, 11 * scale, 3 * scale), torch.zeros(1, 1, 11, 3)
    assert method.correct(nothing, error).norm() < error.norm()


def test_mtsr_is_as_good_as_the_exact_solve_borders_included():
    truth = moving_clip(8, (96, 128), speed=0.7)
    frames, fir, exact = degraded(truth), build("mtsr"), build("mtsr")
    system = NormalEquations(exact.degradation, 0.005 + 0.015)

    def solve_equation_7(frame, predicted):
        target = exact.degradation.adjoint(frame) + 0.015 * laplacian(laplacian(predicted))
        return conjugate_gradients(system, target, predicted, iterations=200, tolerance=1e-6)

    exact.correct = solve_equation_7
    ours, theirs = fir(frames)[0], exact(frames)[0]
    assert psnr(ours, truth) == pytest.approx(psnr(theirs, truth), abs=0.05)
    assert psnr(ours, theirs) > 52


@pytest.mark.parametrize(("name", "lags"), [("ltsr", True), ("mtsr", False), ("wmtsr", False)])
def test_only_gradient_descent_lags_when_a_black_square_leaves(name, lags):
    truth = moving_clip(8, (96, 96), speed=0.7)
    truth[4:7, :, 24:72, 24:72] = 0
    method, frames = build(name), degraded(truth)
    baseline = psnr(method.degradation.interpolate(frames[0, 7]), truth[7])
    assert (psnr(method(frames)[0][0, 7], truth[7]) < baseline) == lags


@pytest.mark.parametrize("p", [0, 1])
def test_wmtsr_treats_dark_detail_as_it_does_bright(p):
    method, frames = build("wmtsr", p=p, iterations=2), degraded(moving_clip(1, (32, 32)))
    assert psnr(method(1 - frames)[0], 1 - method(frames)[0]) > 70


def test_wmtsr_thresholds_follow_the_noise_that_reaches_each_level():
    method = build("wmtsr", threshold=10)
    noisy = method.first(torch.randn(1, 1, 160, 160)) / 2
    levels = pywt.swt2(noisy[0, 0].numpy(), "db5", 4, trim_approx=True)[:0:-1]
    expected = np.clip([np.std(level) for level in levels], 0.6, 1.4) * 10 / 255
    assert method.thresholds == pytest.approx(expected, rel=0.1)
    assert build("wmtsr", threshold=10, by_level=False).thresholds == [10 / 255] * 4


def test_wmtsr_later_iterations_weigh_the_data_by_lambda():
    frame, predicted = torch.rand(1, 1, 12, 12), torch.rand(1, 1, 24, 24)
    once = build("wmtsr", p=1, threshold=20.0)
    first = once.correct(frame, predicted)
    misfits = []
    for weight in (1e-3, 1.0, 100.0):
        twice = build("wmtsr", p=1, threshold=20.0, iterations=2, data_weight=weight)
        misfits.append(float((once.degradation(twice.correct(frame, predicted)) - frame).norm()))
    assert misfits[0] > misfits[1] > misfits[2]
    assert misfits[2] == pytest.approx(float((once.degradation(first) - frame).norm()), rel=0.1)


def test_untrained_unrolled_admm_equals_the_plain_one():
    frames = degraded(moving_clip(3, (32, 48)))
    plain = build("admm", prior="wavelet", iterations=3, tolerance=0)
    assert torch.allclose(build("admm_unrolled")(frames)[0], plain(frames)[0], atol=1e-5)


def test_every_unrolled_penalty_and_network_gets_a_gradient():
    truth, method = moving_clip(2, (32, 32)), build("admm_unrolled")
    (method(degraded(truth))[0] - truth).square().mean().backward()
    assert (method.log_factors.grad.abs() > 0).all()
    assert all(network.tail.weight.grad.abs().max() > 0 for network in method.networks)


@pytest.mark.parametrize("name", ["ltsr", "mtsr", "wmtsr"])
@pytest.mark.parametrize("scale", [2, 6])
def test_what_the_degradation_hides_does_not_grow_in_a_long_pan(name, scale):
    method, side = build(name, "bicubic", scale), 96 // scale
    state = (torch.randn(1, 1, 96, 96),)
    flows = torch.full((1, 150, 2, side, side), 0.5 / scale)
    flows[:, ::2] *= -1
    _, (last,) = method(torch.zeros(1, 150, 1, side, side), flows, state)
    assert last.std() < 0.1


@pytest.mark.parametrize("name", [*CLASSICAL, "admm_unrolled"])
def test_runs_on_another_device(name):
    settings = {"tolerance": 0, "iterations": 2} if name == "admm" else {}
    frames, flows = (torch.empty(1, 1, channels, 9, 7, device="meta") for channels in (1, 2))
    enlarged, _ = build(name, **settings).to("meta")(frames, flows)
    assert enlarged.is_meta and enlarged.shape == (1, 1, 1, 18, 14)


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("ltsr", {"step_size": 5}, "would diverge"),
        ("ltsr", {"iterations": 0}, "iterations"),
        ("rlms", {"spatial_weight": "much"}, "spatial_weight"),
        ("mtsr", {"spatial_weight": 0, "temporal_weight": 0}, "temporal_weight"),
        ("mtsr", {"noise_std": 3}, "noise_std"),
        ("mtsr", {"radius": 500}, "radius"),
        ("wmtsr", {"p": 2}, "p must be"),
        ("wmtsr", {"threshold": float("nan")}, "threshold"),
        ("admm", {"prior": "wavelets"}, "did you mean 'wavelet'"),
        ("admm", {"penalty": 0}, "penalty"),
    ],
)
def test_a_bad_setting_is_named(name, settings, message):
    with pytest.raises(SettingError, match=message):
        build(name, **settings)
