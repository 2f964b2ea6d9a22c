"""`scsr`: super-resolution by sparse representation (Yang et al., TIP 2010)."""

from collections.abc import Iterable

import torch
from torch import Tensor, nn
from torch.nn import functional

from vsr.checks import all_whole, number
from vsr.methods.contract import Batch, Network
from vsr.methods.sparse.base import RowNetwork, run_on_rows
from vsr.methods.sparse.gradients import GradientMethod
from vsr.ops.degradation import Degradation
from vsr.solvers.dictionaries import learn_dictionary
from vsr.solvers.fista import lasso

_EMPTY = 1e-4  # features shorter than this have no detail that 8 or 10 bits could show
_DETAIL_WEIGHT = 0.25  # how long the detail is beside the features, on average, when learning
_RIDGE = 0.1


class SparseCoding(GradientMethod):
    """Codes each patch's features on `D_l` by the lasso, and decodes its detail on `D_h`.

    The two are learned as one dictionary of features and detail side by side. Empty patches are
    not coded.

    Args:
        penalty: Weight of the code's l1 norm, for features of unit length.
        iterations: Of FISTA, for each patch.
        rounds: Of dictionary learning.
    """

    def __init__(
        self,
        *,
        scale: int,
        patch: int = 3,
        stride: int = 2,
        features: int = 30,
        atoms: int = 512,
        penalty: float = 0.03,
        iterations: int = 16,
        back_projection: int = 5,
        examples: int = 60_000,
        rounds: int = 20,
        degradation: Degradation | None = None,
    ) -> None:
        super().__init__(
            scale=scale,
            patch=patch,
            stride=stride,
            features=features,
            examples=examples,
            back_projection=back_projection,
            degradation=degradation,
        )
        all_whole(1, atoms=atoms, iterations=iterations, rounds=rounds)
        number("penalty", penalty)
        self.atoms, self.penalty, self.iterations, self.rounds = atoms, penalty, iterations, rounds
        self.coder: Network = _Coder(atoms, self.axes.shape[1], self.patch**2, penalty, iterations)

    def detail(self, patches: Tensor) -> Tensor:
        features = self.describe(patches)
        lengths = features.norm(dim=1, keepdim=True)
        details = features.new_zeros(len(features), self.patch**2)
        if len(busy := (lengths[:, 0] > _EMPTY).nonzero()[:, 0]):
            details[busy] = run_on_rows(self.coder, features[busy] / lengths[busy]) * lengths[busy]
        return details

    @torch.no_grad()
    def fit(self, batches: Iterable[Batch]) -> None:
        """Learn both dictionaries as one (Ebadi's Eq. 4), then refit `D_h` by least squares.

        The refit uses the codes that the features alone give. Without it, atoms that hold much
        detail and hardly any features add false detail wherever they are chosen.
        """
        features, details = self.gather(batches)
        weight = _DETAIL_WEIGHT / details.norm(dim=1).mean().clamp_min(1e-6)
        joint = functional.normalize(torch.cat([features, weight * details], 1))
        atoms = learn_dictionary(joint, self.atoms, self.penalty, rounds=self.rounds)
        low = functional.normalize(atoms[:, : features.shape[1]])
        codes = lasso(features, low, self.penalty, iterations=self.iterations)
        normal = codes.T @ codes + _RIDGE * torch.eye(self.atoms)
        high = torch.linalg.solve(normal, codes.T @ details)
        self.coder.load_state_dict({"low": low, "high": high})


class _Coder(RowNetwork):
    def __init__(
        self, atoms: int, features: int, pixels: int, penalty: float, iterations: int
    ) -> None:
        super().__init__()
        self.penalty, self.iterations = penalty, iterations
        self.low = nn.Parameter(functional.normalize(torch.randn(atoms, features)))
        self.high = nn.Parameter(torch.zeros(atoms, pixels))

    def rows(self, inputs: Tensor) -> Tensor:
        return lasso(inputs, self.low, self.penalty, iterations=self.iterations, decoder=self.high)
