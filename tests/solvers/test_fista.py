import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from sklearn.decomposition import sparse_encode
from sklearn.linear_model import Lasso
from torch.nn.functional import normalize

from vsr.solvers import fista
from vsr.solvers.fista import Lista, coupled_lasso, lasso, lipschitz


def unit(*shape):
    return normalize(torch.randn(*shape, dtype=torch.float64), dim=-1)


def objective(signals, codes, atoms, penalty):
    return (signals - codes @ atoms).square().sum(1) / 2 + penalty * codes.abs().sum(1)


@pytest.mark.parametrize("penalty", [0.03, 0.2])
def test_reaches_the_objective_of_scikit_learn(penalty):
    signals, atoms = unit(12, 24), unit(128, 24)
    theirs = sparse_encode(signals.numpy(), atoms.numpy(), algorithm="lasso_lars", alpha=penalty)
    ours = lasso(signals, atoms, penalty, iterations=1500)
    values = [objective(signals, codes, atoms, penalty) for codes in (ours, torch.tensor(theirs))]
    assert torch.allclose(*values, rtol=1e-5)


def test_converges_at_the_accelerated_rate():
    signals, atoms = unit(20, 10), normalize(unit(60, 10) * torch.logspace(0, -2, 10))
    best = lasso(signals, atoms, 0.001, iterations=6000)
    gaps = objective(signals, lasso(signals, atoms, 0.001, iterations=300), atoms, 0.001)
    gaps -= objective(signals, best, atoms, 0.001)
    # Beck and Teboulle's Theorem 4.4, which the iteration without momentum breaks here.
    assert (gaps <= 2 * lipschitz(atoms) * best.square().sum(1) / 301**2).all()


def test_recovers_a_planted_code():
    atoms, planted = unit(128, 48), torch.zeros(10, 128, dtype=torch.float64)
    for row in planted:
        row[torch.randperm(128)[:4]] = (1 + torch.rand(4).double()) * torch.randn(4).sign()
    codes = lasso(planted @ atoms, atoms, 0.002, iterations=1000)
    assert torch.equal(codes.abs() > 0.01, planted != 0)
    assert torch.allclose(codes, planted, atol=0.01)


@given(st.integers(1, 200), st.integers(1, 128), st.floats(0.01, 100))
def test_the_step_bound_is_safe_and_tight(count, width, size):
    for atoms in (size * unit(count, width), size * torch.eye(count, width).double()):
        exact = torch.linalg.matrix_norm(atoms, 2) ** 2
        assert 1 - 1e-6 <= lipschitz(atoms) / exact <= 1.02


def test_the_coupled_problem_is_one_big_lasso_to_scikit_learn():
    signals, offsets, atoms, decoder = unit(3, 2, 6), unit(3, 2, 4), unit(10, 6), unit(10, 4)
    penalty, coupling = 0.05, 0.7
    ours = coupled_lasso(
        signals, atoms, decoder, penalty, coupling, iterations=2000, offsets=offsets
    )
    star = coupling**0.5 * np.array([[1, -1, 0], [1, 0, -1]])
    design = np.vstack([np.kron(np.eye(3), atoms.T), np.kron(star, decoder.T)])
    model = Lasso(penalty / len(design), fit_intercept=False, tol=1e-12, max_iter=100_000)
    for index in range(2):
        target = np.r_[signals[:, index].flatten(), -(star @ offsets[:, index].numpy()).flatten()]
        codes = model.fit(design, target).coef_.reshape(3, -1)
        assert np.allclose(ours[:, index], codes @ decoder.numpy(), atol=1e-4)


@pytest.mark.parametrize(("views", "coupling"), [(3, 0.0), (1, 5.0)])
def test_uncoupled_views_are_separate_problems(views, coupling):
    signals, atoms, decoder = unit(views, 5, 6), unit(20, 6), unit(20, 4)
    together = coupled_lasso(signals, atoms, decoder, 0.1, coupling, iterations=7)
    apart = lasso(signals.flatten(0, 1), atoms, 0.1, iterations=7, decoder=decoder)
    assert torch.allclose(together.flatten(0, 1), apart)


@given(st.integers(1, 12), st.floats(0, 0.5))
def test_untrained_lista_is_the_plain_iteration(iterations, penalty):
    signals, atoms = unit(9, 12), unit(40, 12)
    unrolled = Lista(atoms, penalty, iterations=iterations)
    assert torch.allclose(unrolled(signals), lasso(signals, atoms, penalty, iterations=iterations))


def test_blocks_change_nothing(monkeypatch):
    signals, atoms, decoder = unit(3, 150, 6), unit(20, 6), unit(20, 4)

    def solutions():
        return (
            lasso(signals[0], atoms, 0.1, iterations=5),
            coupled_lasso(signals, atoms, decoder, 0.1, 0.5, iterations=5),
            Lista(atoms, 0.1, iterations=5)(signals[0], decoder),
        )

    whole = solutions()
    monkeypatch.setitem(fista._CODES_AT_ONCE, "cpu", 70)
    assert all(map(torch.allclose, whole, solutions()))


def test_gradients_pass_through_the_solver():
    inputs = [each.requires_grad_() for each in (unit(3, 2, 3), unit(5, 3), unit(5, 2))]
    assert torch.autograd.gradcheck(lambda *x: coupled_lasso(*x, 0.05, 0.5, iterations=4), inputs)
    assert torch.autograd.gradcheck(lambda y, d: lasso(y[0], d, 0.05, iterations=4), inputs[:2])


def test_runs_on_another_device():
    signals, atoms = torch.empty(3, 7, 6, device="meta"), torch.empty(20, 6, device="meta")
    assert lasso(signals[0], atoms, 0.1, iterations=3).shape == (7, 20)
    assert coupled_lasso(signals, atoms, atoms, 0.1, 0.5, iterations=3).is_meta
