from functools import partial
from itertools import repeat

import numpy as np
import pytest
import pywt
import torch
from scipy.optimize import minimize

from tests.helpers import moving_clip
from tests.solvers.dense import degradation_matrix, laplacian_matrix
from vsr.ops.degradation import Degradation
from vsr.ops.wavelets import StationaryWavelets
from vsr.solvers.admm import Iteration, admm
from vsr.solvers.linear_step import LinearStep
from vsr.solvers.priors import TotalVariation, WaveletSparsity

SIDE, SMOOTHING, WEIGHT, PENALTY = 12, 0.01, 0.01, 0.2
BOX = Degradation.box(2)
IMPULSES = np.eye(SIDE**2).reshape(-1, SIDE, SIDE)


def differences():
    """`[2, pixels, pixels]`; the prior sums lengths along the first axis."""
    ends = {2: IMPULSES[:, :, -1:], 1: IMPULSES[:, -1:]}
    parts = [np.diff(IMPULSES, axis=axis, append=end) for axis, end in ends.items()]
    return np.stack([part.reshape(SIDE**2, -1).T for part in parts])


def wavelet_details():
    """`[1, details, pixels]`, weighted as the mean over all shifts."""
    _, coarse, fine = pywt.swt2(IMPULSES, "db2", 2, trim_approx=True)
    bands = np.concatenate([np.stack(coarse, 1) / 16, np.stack(fine, 1) / 4], 1)
    return bands.reshape(SIDE**2, -1).T[None]


def problem():
    predicted, truth = moving_clip(2, (SIDE, SIDE)).double()[:, None]
    return BOX(truth) + 0.03 * torch.randn(6, 6), predicted + 0.05 * torch.randn(SIDE, SIDE)


def steps(prior, count):
    shrink = partial(prior.shrink, threshold=WEIGHT / (2 * PENALTY))
    return repeat(Iteration(shrink, LinearStep(BOX, SMOOTHING, PENALTY, radius=4)), count)


@pytest.mark.parametrize(
    ("prior", "transform"),
    [
        (TotalVariation(), differences),
        (WaveletSparsity(StationaryWavelets("db2", 2)), wavelet_details),
    ],
    ids=["tv", "wavelet"],
)
def test_reaches_the_objective_that_a_quasi_newton_solver_finds(prior, transform):
    observed, predicted = problem()
    a, s, k = degradation_matrix(BOX, SIDE), laplacian_matrix(SIDE), transform()
    y, p = observed.numpy().ravel(), predicted.numpy().ravel()

    def objective(x, rounding):
        misfit, change, coefficients = a @ x - y, s @ (x - p), k @ x
        lengths = np.sqrt(np.square(coefficients).sum(0) + rounding**2)
        value = misfit @ misfit + SMOOTHING * change @ change + WEIGHT * lengths.sum()
        slope = (coefficients / lengths).ravel() @ k.reshape(-1, SIDE**2)
        return value, 2 * a.T @ misfit + 2 * SMOOTHING * s.T @ change + WEIGHT * slope

    best, options = p, {"ftol": 1e-14, "gtol": 1e-10, "maxiter": 1000}
    for rounding in (1e-2, 1e-3, 1e-4, 1e-5, 1e-6):
        best = minimize(objective, best, (rounding,), "L-BFGS-B", jac=True, options=options).x
    result = admm(observed, predicted, predicted, prior, steps(prior, 300)).numpy().ravel()
    assert objective(result, 1e-12)[0] == pytest.approx(objective(best, 1e-12)[0], rel=1e-4)
    assert np.abs(result - best).max() < 0.5 / 255


def test_stops_early_and_near_the_minimum():
    (observed, predicted), prior = problem(), TotalVariation()
    left = steps(prior, 300)
    early = admm(observed, predicted, predicted, prior, left, tolerance=1e-4)
    assert len(list(left)) > 200
    final = admm(observed, predicted, predicted, prior, steps(prior, 300))
    assert (early - final).std() < 1e-3
