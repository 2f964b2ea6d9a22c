"""`lista`: the lasso's solver, unrolled and trained."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from vsr.checks import all_whole
from vsr.flow import FlowEstimator
from vsr.methods.contract import Network
from vsr.methods.sparse.base import PatchMethod, RowNetwork, run_on_rows
from vsr.methods.sparse.features import Features
from vsr.ops.degradation import Degradation
from vsr.solvers.fista import Lista

_FIRST_PENALTY = 0.1


class UnrolledCoding(PatchMethod):
    """Codes a patch and its warped neighbours with one code, in a few learned iterations.

    Args:
        patch: Side of a patch, in input pixels.
        features: How many numbers describe the patch of each frame.
        atoms: Length of the code.
        neighbours: Frames on each side; 0 makes it a single-frame method.
    """

    def __init__(
        self,
        *,
        scale: int,
        patch: int = 4,
        stride: int = 1,
        features: int = 40,
        atoms: int = 128,
        iterations: int = 3,
        neighbours: int = 1,
        back_projection: int = 3,
        degradation: Degradation | None = None,
        flow: FlowEstimator | None = None,
    ) -> None:
        all_whole(2, patch=patch)
        all_whole(1, features=features, atoms=atoms, iterations=iterations)
        super().__init__(
            scale=scale,
            patch=patch * scale,
            stride=stride,
            back_projection=back_projection,
            neighbours=neighbours,
            degradation=degradation,
            flow=flow,
        )
        pixels = self.patch**2
        features = min(features, pixels - 1)
        self.features = Features(self.patch, features, learn_trust=neighbours > 0)
        self.coder: Network = _Coder(features * (2 * neighbours + 1), atoms, pixels, iterations)

    def detail(self, patches: Tensor) -> Tensor:
        features, _, contrast = self.features(patches)
        return run_on_rows(self.coder, features.flatten(1)) * contrast


class _Coder(RowNetwork):
    def __init__(self, inputs: int, atoms: int, pixels: int, iterations: int) -> None:
        super().__init__()
        dictionary = functional.normalize(torch.randn(atoms, inputs))
        self.solver = Lista(dictionary, _FIRST_PENALTY, iterations=iterations)
        self.high = nn.Parameter(0.01 * torch.randn(atoms, pixels))

    def rows(self, inputs: Tensor) -> Tensor:
        return self.solver(inputs, self.high)
