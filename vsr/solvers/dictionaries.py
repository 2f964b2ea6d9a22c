"""Learning atoms from signals. Both are rows, and an atom stands for itself and its negative."""

import torch
from torch import Tensor
from torch.nn import functional

from vsr.solvers.fista import lasso

_SIGNALS_AT_ONCE = 1 << 11
_LASSO_ITERATIONS = 40  # for each round of dictionary learning


def nearest_atom(signals: Tensor, atoms: Tensor) -> Tensor:
    """For each of `[N, M]` signals, the index of the unit atom that it correlates with most."""
    blocks = signals.split(max(_SIGNALS_AT_ONCE, (1 << 19) // len(atoms)))
    return torch.cat([(block @ atoms.T).abs_().argmax(1) for block in blocks])


def k_means_step(signals: Tensor, centroids: Tensor, *, inertia: float = 0.0) -> Tensor:
    """One round of k-means on directions, which is K-SVD with one atom for each signal.

        c_k <- unit(inertia c_k + sum over the signals y nearest to c_k of (y . c_k) y)

    `inertia` is the weight of the old centroid, counted in unit signals, for rounds on small
    batches. A centroid that attracts no signal stays where it is.
    """
    nearest = nearest_atom(signals, centroids)
    pulls = signals * (signals * centroids[nearest]).sum(1, keepdim=True)
    return functional.normalize((max(inertia, 1e-6) * centroids).index_add(0, nearest, pulls))


def k_means(signals: Tensor, count: int, *, rounds: int) -> Tensor:
    """`count` unit centroids of `[N, M]` signals, starting from randomly chosen signals."""
    centroids = _random_atoms(signals, count)
    for _ in range(rounds):
        centroids = k_means_step(signals, centroids)
    return centroids


def learn_dictionary(
    signals: Tensor, count: int, penalty: float, *, rounds: int, batch: int = 2048
) -> Tensor:
    """`count` atoms `D` that minimise `|Y - A D|^2 / 2 + penalty |A|_1` with `|d_k| <= 1`.

    Online dictionary learning (Mairal et al., ICML 2009). Each round codes a random batch, adds
    `A'A` to `P` and `A'Y` to `Q`, which forget older rounds, and updates the atoms in turn:

        d_k <- shorten(d_k + (q_k - p_k D) / p_kk)
    """
    atoms = _random_atoms(signals, count)
    usage, matches = atoms.new_zeros(count, count), torch.zeros_like(atoms)
    for number in range(rounds):
        chosen = signals[torch.randint(len(signals), (batch,))]
        codes = lasso(chosen, atoms, penalty, iterations=_LASSO_ITERATIONS)
        kept = (number / (number + 1)) ** 4
        usage.addmm_(codes.T, codes, beta=kept)
        matches.addmm_(codes.T, chosen, beta=kept)
        for atom, row, match, own in zip(atoms, usage, matches, usage.diagonal(), strict=True):
            atom += (match - row @ atoms) / own.clamp_min(1e-6)
            atom /= atom.norm().clamp_min(1)
    return atoms


def principal_axes(signals: Tensor, count: int) -> tuple[Tensor, Tensor]:
    """The `[M, count]` orthonormal axes that hold most energy, and the mean energy on each."""
    energies, axes = torch.linalg.eigh((signals.T @ signals).double() / len(signals))
    return axes.flip(1)[:, :count].to(signals), energies.flip(0)[:count].clamp_min(0).to(signals)


def _random_atoms(signals: Tensor, count: int) -> Tensor:
    order = torch.randperm(max(len(signals), count))[:count] % len(signals)
    chosen = signals[order]
    # The noise tells apart atoms that start from the same signal.
    return functional.normalize(functional.normalize(chosen) + 1e-3 * torch.randn_like(chosen))
