import numpy as np
import torch

from benchmarks.exact_solver import NormalEquations, conjugate_gradients
from tests.solvers.dense import degradation_matrix, laplacian_matrix
from vsr.ops.degradation import Degradation


def test_solves_the_normal_equations_as_a_dense_solver_does():
    box = Degradation.box(2)
    a, s = degradation_matrix(box, 12), laplacian_matrix(12)
    targets = torch.randn(2, 1, 12, 12, dtype=torch.float64)
    targets[1] = 0  # solved from the start, which must not spoil the batch
    system = NormalEquations(box, 0.02, 0.01)
    result = conjugate_gradients(system, targets, 0 * targets, iterations=500, tolerance=1e-12)
    matrix = a.T @ a + 0.02 * s.T @ s + 0.01 * np.eye(144)
    assert np.allclose(result.flatten(1), np.linalg.solve(matrix, targets.flatten(1).T).T)


def test_takes_one_iteration_for_each_distinct_eigenvalue():
    gains, target = torch.tensor([1.0, 5.0, 40.0]).repeat(4), torch.randn(1, 12)
    result = conjugate_gradients(gains.mul, target, 0 * target, iterations=3)
    assert torch.allclose(result, target / gains, atol=1e-3)
