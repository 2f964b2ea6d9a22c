import numpy as np
import pytest
import torch
from torch.nn.functional import conv2d, pixel_shuffle, pixel_unshuffle

from benchmarks.exact_solver import NormalEquations
from tests.solvers.dense import degradation_matrix, laplacian_matrix
from vsr.catalog.degradations import make_degrader
from vsr.ops.degradation import Degradation
from vsr.solvers.linear_step import LinearStep
from vsr.solvers.polyphase import PolyphaseInverse, least_squares_fir

OPERATORS = ["box_noise", "bicubic", "bicubic_aliased", "lanczos", "gaussian", "none"]


@pytest.mark.parametrize("scale", [1, 2, 3, 5])
@pytest.mark.parametrize("name", OPERATORS)
def test_gain_solves_the_system_away_from_borders(name, scale):
    operator = make_degrader(name, scale).operator
    innovation = torch.zeros(1, 1, 32, 32, dtype=torch.float64)
    innovation[..., 15:18, 15:18] = torch.randn(3, 3)
    correction = PolyphaseInverse(operator, 0.02, radius=10)(innovation)
    target = operator.adjoint(innovation)
    assert (NormalEquations(operator, 0.02)(correction) - target).norm() < 0.03 * target.norm()


@pytest.mark.parametrize("scale", [2, 3, 16])
def test_even_a_short_filter_keeps_a_flat_picture_flat(scale):
    inverse = PolyphaseInverse(Degradation.box(scale), 0.02, radius=1)
    assert torch.allclose(inverse(torch.ones(1, 1, 3, 2)), torch.tensor(1.0), atol=1e-5)


def test_agrees_with_the_full_matrix_inverse_of_equation_16():
    box = Degradation.box(2)
    impulses = torch.zeros(4, 4, 32, 32, dtype=torch.float64)
    impulses[..., 16, 16] = torch.eye(4)
    responses = pixel_unshuffle(NormalEquations(box, 0.02)(pixel_shuffle(impulses, 2)), 2)
    system, identity = (torch.fft.fft2(each.transpose(0, 1)) for each in (responses, impulses))
    taps = least_squares_fir(system, identity, radius=7)
    innovation = torch.randn(1, 1, 24, 24, dtype=torch.float64)
    full = pixel_shuffle(conv2d(pixel_unshuffle(box.adjoint(innovation), 2), taps), 2)
    folded = PolyphaseInverse(box, 0.02, radius=7)(innovation)[..., 14:-14, 14:-14]
    assert (full - folded).norm() < 0.005 * full.norm()


@pytest.mark.parametrize(
    ("name", "scale"), [("box_noise", 2), ("box_noise", 5), ("gaussian", 2), ("lanczos", 3)]
)
def test_repeated_linear_steps_reach_the_exact_minimum_borders_included(name, scale):
    operator, side = make_degrader(name, scale).operator, 5 * scale
    observed = torch.rand(1, 1, 5, 5, dtype=torch.float64)
    predicted, anchor = torch.rand(2, 1, 1, side, side, dtype=torch.float64)
    a, s = degradation_matrix(operator, side), laplacian_matrix(side)
    y, p, v = (each.numpy().ravel() for each in (observed, predicted, anchor))
    matrix = a.T @ a + 0.01 * s.T @ s + 0.02 * np.eye(side**2)
    exact = np.linalg.solve(matrix, a.T @ y + 0.01 * s.T @ s @ p + 0.02 * v)
    step, misfit = LinearStep(operator, 0.01, 0.02, radius=4), None
    for _ in range(40):
        estimate, misfit = step(observed, predicted, anchor, misfit)
    assert np.allclose(estimate.ravel(), exact, atol=5e-4)


def test_weights_get_the_gradients_that_differences_give():
    observed, predicted, anchor = (torch.rand(1, 1, n, n, dtype=torch.float64) for n in (4, 8, 8))

    def solve(weights):
        return LinearStep(Degradation.box(2), *weights, radius=2)(observed, predicted, anchor)[0]

    weights = torch.tensor([0.02, 0.1], dtype=torch.float64, requires_grad=True)
    assert torch.autograd.gradcheck(solve, weights, eps=1e-4, atol=2e-3, fast_mode=True)
