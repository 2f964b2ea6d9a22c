import numpy as np
import torch
from scipy.optimize import lsq_linear

from vsr.solvers.mlfbf import Term, minimise, safe_step


def least_squares(matrix, target):
    return Term(
        lambda x: x @ matrix.T,
        lambda y: y @ matrix,
        float(torch.linalg.matrix_norm(matrix, 2)),
        lambda values, step: (values + step * target) / (1 + step),
    )


def in_range(values, step):
    return values.clamp(0, 1)


def test_agrees_with_scipy_on_bounded_least_squares():
    matrices, targets = torch.randn(2, 10, 8).double() / 3, torch.randn(2, 10).double()
    terms = list(map(least_squares, matrices, targets))
    found = minimise(torch.zeros(1, 8).double(), in_range, terms, iterations=600)
    expected = lsq_linear(
        matrices.flatten(0, 1).numpy(), targets.flatten().numpy(), (0, 1), "bvls"
    ).x
    assert 0 < np.count_nonzero(expected) < 8
    np.testing.assert_allclose(found[0], expected, atol=1e-6)
    assert safe_step(terms) * torch.linalg.matrix_norm(matrices.flatten(0, 1), 2) < 1


def test_stops_once_the_pixels_settle():
    calls = []

    def counted(values, step):
        calls.append(step)
        return in_range(values, step)

    terms = [least_squares(torch.eye(4), torch.full((4,), 0.5))]
    found = minimise(torch.zeros(1, 4), counted, terms, iterations=1000, tolerance=1e-5)
    assert 5 < len(calls) < 500
    assert torch.allclose(found, torch.tensor(0.5), atol=1e-3)
