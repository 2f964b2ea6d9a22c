import numpy as np
import torch
from sklearn.decomposition import TruncatedSVD
from torch.nn.functional import normalize

from vsr.solvers.dictionaries import k_means, k_means_step, learn_dictionary, principal_axes


def matches(planted, found):
    return (planted @ normalize(found).T).abs().amax(1)


def test_learns_a_planted_dictionary():
    planted = normalize(torch.randn(20, 16))
    codes = torch.zeros(3000, 20).scatter(1, torch.randint(20, (3000, 2)), torch.randn(3000, 2))
    atoms = learn_dictionary(normalize(codes @ planted), 28, 0.15, rounds=40, batch=256)
    assert matches(planted, atoms).min() > 0.98
    assert atoms.norm(dim=1).max() <= 1 + 1e-5


def test_k_means_finds_directions_whatever_their_sign():
    planted = normalize(torch.randn(4, 12))
    signals = planted.repeat(100, 1) * torch.randn(400, 1).sign() + 0.03 * torch.randn(400, 12)
    assert matches(planted, k_means(signals, 16, rounds=8)).min() > 0.995


def test_a_centroid_without_signals_stays():
    moved = k_means_step(torch.tensor([[0.8, 0.6, 0.0]]), torch.eye(3))
    assert torch.allclose(moved, torch.tensor([[0.8, 0.6, 0], [0, 1, 0], [0, 0, 1]]), atol=1e-4)


def test_copes_with_fewer_signals_than_atoms():
    signals = normalize(torch.randn(3, 5))
    for atoms in (k_means(signals, 8, rounds=2), learn_dictionary(signals, 8, 0.1, rounds=2)):
        assert atoms.shape == (8, 5) and matches(signals, atoms).min() > 0.99


def test_principal_axes_are_those_of_scikit_learn():
    signals = torch.randn(200, 6) @ torch.randn(6, 6)
    axes, energies = principal_axes(signals, 3)
    theirs = TruncatedSVD(3, algorithm="arpack").fit(signals.numpy())
    assert np.allclose(np.abs(theirs.components_ @ axes.numpy()), np.eye(3), atol=1e-3)
    assert np.allclose(energies, theirs.singular_values_**2 / 200, rtol=1e-3)
