from dataclasses import replace

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from scipy.fft import dctn
from scipy.optimize import brentq, minimize

from tests.helpers import moving_clip, psnr
from vsr.api.load import load
from vsr.data.batches.shots import to_float
from vsr.data.fusion.copies import X265, coded_copy
from vsr.data.fusion.hybrid_coder import HybridCoder
from vsr.data.stages import to_bytes
from vsr.errors import SettingError
from vsr.hevc.residual import prediction
from vsr.hevc.tables import DST_4
from vsr.methods.fusion import Lfbf, Reduction, UnrolledLfbf, blend
from vsr.methods.fusion.problem import Problem
from vsr.methods.fusion.terms import project_to_variation_ball
from vsr.methods.fusion.transform import SINE_4, BlockTransform, basis
from vsr.ops.degradation import Degradation
from vsr.ops.gradient import total_variation
from vsr.ops.resize import quantise, resize

SMOOTH, ALIASED = Degradation.resizing(2), Degradation.resizing(2, antialias=False)


@pytest.fixture(scope="module")
def truth():
    return moving_clip(2, (92, 132))  # halves are no multiple of a unit, so the edge cuts some


def pair(truth, coder):
    return [coded_copy(truth, degradation, coder) for degradation in (SMOOTH, ALIASED)]


def bicubic_mean(copies):
    return sum(copy.reduction.interpolate(copy.pixels) for copy in copies) / len(copies)


def errors_in_steps(copy, true_pixels):
    errors = BlockTransform(copy.coding.units, copy.pixels).forward(true_pixels - copy.pixels)
    return (errors / copy.coding.steps)[copy.coding.bounded].abs()


def test_each_unit_gets_its_own_transform():
    pixels, units = torch.rand(2, 1, 32, 44).double(), torch.zeros(2, 1, 32, 44, dtype=torch.int8)
    units[0, 0, 0, 0], units[1, 0, 8, 32], units[1, 0, 4, 4] = 5, 3, SINE_4
    transform, expected = BlockTransform(units, pixels), pixels.numpy().copy()
    for area in (expected[0, 0, :, :32], expected[1, 0, 8:16, 32:40]):
        area[:] = dctn(area, norm="ortho")
    expected[1, 0, 4:8, 4:8] = basis(SINE_4) @ expected[1, 0, 4:8, 4:8] @ basis(SINE_4).T
    np.testing.assert_allclose(transform.forward(pixels), expected, atol=1e-12)
    np.testing.assert_allclose(transform.adjoint(transform.forward(pixels)), pixels, atol=1e-12)
    assert np.array_equal((128 * basis(SINE_4)).round(), DST_4)


@given(st.integers(4, 20), st.integers(4, 20), st.integers(0, 25), st.integers(0, 25))
def test_reductions_match_the_resizer_at_any_ratio(height, width, taller, wider):
    large = height + taller, width + wider
    reduction = Reduction.between(large, (height, width), SMOOTH)
    x, y = torch.rand(1, *large).double(), torch.rand(1, height, width).double()
    assert torch.allclose(reduction.forward(x), resize(x, (height, width)))
    assert torch.allclose(reduction.interpolate(y), resize(y, large))


def test_every_term_has_its_adjoint_and_a_true_norm_bound(truth):
    copies = pair(truth[:1], X265(qp=25))
    terms = Problem(copies, None, Lfbf(scale=2).weights, resampling_weight=0.1).terms
    assert len(terms) == 5
    for term in terms:
        x = torch.randn_like(truth[:1])
        y = torch.randn_like(term.forward(x))
        assert abs((term.forward(x) * y).sum() - (x * term.adjoint(y)).sum()) < 1e-3
        for _ in range(40):
            x = term.adjoint(term.forward(x / x.norm()))
        assert 0.9 * term.norm < x.norm().sqrt() <= 1.001 * term.norm


@pytest.mark.parametrize("share", [0.1, 0.9, 2.0])
def test_the_variation_ball_projection_is_that_of_a_root_finder(share):
    vectors = torch.randn(1, 2, 20, 20).double() ** 3
    lengths = vectors.norm(dim=1, keepdim=True)
    radius = share * lengths.sum().view(1, 1, 1, 1)
    cut = brentq(lambda t: float((lengths - t).relu().sum() - radius), 0, 99) if share < 1 else 0
    expected = vectors * (1 - cut / lengths).relu()
    assert torch.allclose(project_to_variation_ball(vectors, radius), expected, atol=1e-8)


def test_reaches_the_objective_of_sequential_quadratic_programming():
    """All of Eq. 21, written again with dense matrices, in 8-bit levels."""
    rng = np.random.default_rng(1)
    truth = resize(torch.tensor(rng.integers(40, 215, (1, 1, 5, 5)) / 255), (8, 8))
    copies = [replace(c, pixels=c.pixels.double()) for c in pair(truth, HybridCoder(26, block=4))]
    settings = {"tolerance": 0, "resampling_weight": 0.01, "start_weight": 3}
    method = Lfbf(scale=2, iterations=2000, variation=1.07, **settings)
    start = 255 * blend(copies, [c.reduction.interpolate(c.pixels) for c in copies])
    problem = Problem(copies, None, method.weights)
    pull, start = problem.pull.numpy().ravel(), start.numpy().ravel()

    enlarging = np.kron(*[resize(torch.eye(4).double(), (8, 4)).numpy()] * 2)
    cosines = np.kron(*[basis(2)] * 2)
    rows, targets, bounds = [np.diag(pull**0.5)], [pull**0.5 * start], []
    for copy, degradation in zip(copies, (SMOOTH, ALIASED), strict=True):
        reducing = np.kron(*[degradation.along(8).dense()] * 2)
        matrix, centre = cosines @ reducing, cosines @ (255 * copy.pixels.numpy().ravel())
        roots = 2 * np.sqrt(4 * np.where(copy.coding.nonzero.numpy().ravel(), 1, 0.2))
        rows += [roots[:, None] * matrix, 0.2 * (np.eye(64) - enlarging @ reducing)]
        targets += [roots * centre, np.zeros(64)]
        bounds.append(
            (matrix, centre, 255 * (0.5 * copy.coding.steps.max().item() + 2 * copy.noise_std))
        )
    stacked, target = np.concatenate(rows), np.concatenate(targets)

    def variation(x):
        image = x.reshape(8, 8)
        dx, dy = (
            np.diff(image, axis=1, append=image[:, -1:]),
            np.diff(image, axis=0, append=image[-1:]),
        )
        return np.sqrt(dx**2 + dy**2 + 1e-3).sum()

    most = (1.07 + 0.2 / (1 + 255**2 * problem.variance.item())) * variation(start)

    def slack(x):
        boxes = [
            reach + sign * (matrix @ x - centre)
            for matrix, centre, reach in bounds
            for sign in (1, -1)
        ]
        return np.concatenate([*boxes, [most - variation(x)]])

    def objective(x):
        return np.square(stacked @ x - target).sum() / 2e3

    oracle = minimize(
        objective,
        start,
        jac=lambda x: stacked.T @ (stacked @ x - target) / 1e3,
        method="SLSQP",
        bounds=[(0, 255)] * 64,
        constraints={"type": "ineq", "fun": slack},
        options={"maxiter": 150, "ftol": 1e-9},
    )
    ours = 255 * method.refine(copies).numpy().ravel()
    assert oracle.success
    assert slack(oracle.x)[-1] < 1e-4 and slack(oracle.x)[:-1].min() < 1e-4  # both kinds bind
    assert slack(ours)[:-1].min() > -0.02 and slack(ours)[-1] > -1e-3 * most
    assert objective(ours) == pytest.approx(oracle.fun, rel=1e-3)


@pytest.mark.parametrize("block", [4, 8, 32])
def test_the_generic_coder_keeps_every_coefficient_in_its_interval(truth, block):
    copy = coded_copy(truth, SMOOTH, HybridCoder(30, block, group=2))
    errors = errors_in_steps(copy, quantise(SMOOTH(truth)))
    assert 0.45 < errors.max() < 0.57  # rounding the pixels adds a little


def test_the_generic_coder_follows_motion():
    picture = to_bytes(moving_clip(1, (48, 64)))[0, 0].numpy()
    frames = np.stack([picture[:32, :48], picture[2:34, 3:51]])
    (first, reference), (second, decoded) = HybridCoder(12, group=2)(frames)
    assert (first.kind, second.kind) == ("I", "P")
    assert np.array_equal(prediction(second, decoded)[8:16, 8:16], reference[10:18, 11:19])
    assert psnr(to_float(decoded), to_float(frames[1])) > 45


def test_x265_keeps_nearly_all_coefficients_within_a_step(truth):
    copy = coded_copy(truth, SMOOTH, X265(qp=25, mode="intra"))
    errors = errors_in_steps(copy, quantise(SMOOTH(truth)))
    assert 0.5 < copy.coding.bounded.float().mean() < 1
    assert (errors <= 1).float().mean() > 0.999
    assert 0.8 < (errors <= 0.5).float().mean() < 0.99


def test_two_copies_beat_each_alone(truth):
    copies, method = pair(truth, X265(qp=15, mode="intra")), Lfbf(scale=2, iterations=30)
    fused = psnr(method.refine(copies), truth)
    assert fused > psnr(bicubic_mean(copies), truth) + 2
    assert fused > max(psnr(method.refine([copy]), truth) for copy in copies) + 0.5


def test_a_coarse_copy_hardly_spoils_a_fine_one(truth):
    fine, coarse = (coded_copy(truth, SMOOTH, X265(qp=qp)) for qp in (10, 45))
    method = Lfbf(scale=2, iterations=30)
    assert psnr(method.refine([coarse, fine]), truth) > psnr(method.refine([fine]), truth) - 0.3


def test_at_scale_one_it_removes_noise_up_to_the_variation_bound(truth):
    truth = truth[..., :32, :32]
    noisy = (truth + 0.04 * torch.randn_like(truth)).clamp(0, 1)
    cleaned = Lfbf(scale=1, noise_std=0.04, variation=0.7, iterations=300)(noisy[None])[0][0]
    assert psnr(cleaned, truth) > psnr(noisy, truth) + 1
    assert torch.allclose(total_variation(cleaned), 0.7 * total_variation(noisy), rtol=0.02)


def test_untrained_the_unrolled_solver_is_the_plain_one_and_can_learn(truth):
    copies, unrolled = pair(truth, HybridCoder(20)), UnrolledLfbf(scale=2, iterations=4)
    fused = unrolled.refine(copies)
    assert torch.allclose(fused, Lfbf(scale=2, iterations=4).refine(copies), atol=1e-5)
    (fused - truth).square().mean().backward()
    assert all(each.grad.isfinite().all() for each in unrolled.parameters())
    assert unrolled.log_steps.grad[1, :2].all() and unrolled.correction.output.weight.grad.any()


@pytest.mark.parametrize("qp", [15, 30])
@torch.no_grad()
def test_the_shipped_unrolled_solver_beats_fifty_plain_iterations(truth, qp):
    copies, unrolled = pair(truth, X265(qp=qp, mode="intra")), load("lfbf_unrolled")
    assert unrolled.iterations <= 10
    assert psnr(unrolled.refine(copies), truth) > psnr(Lfbf(scale=2).refine(copies), truth)


def test_runs_on_another_device(truth):
    meta = torch.device("meta")
    copies = [copy.to(meta) for copy in pair(truth, HybridCoder(20))]
    for method in (Lfbf(scale=2, iterations=1, tolerance=0), UnrolledLfbf(scale=2, iterations=1)):
        fused = method.to(meta).refine(copies)
        assert (fused.device, fused.shape) == (meta, truth.shape)


@pytest.mark.parametrize("setting", [{"interval": -1}, {"iterations": None}, {"variation": np.nan}])
def test_bad_settings_are_refused(setting):
    with pytest.raises(SettingError, match=next(iter(setting))):
        Lfbf(scale=2, **setting)
