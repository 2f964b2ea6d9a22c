"""`aplus`: adjusted anchored neighbourhood regression (Timofte et al., ACCV 2014)."""

from collections.abc import Iterable

import torch
from torch import Tensor, nn
from torch.nn import functional

from vsr.checks import all_whole, number
from vsr.methods.contract import Batch
from vsr.methods.sparse.gradients import GradientMethod
from vsr.ops.degradation import Degradation
from vsr.solvers.dictionaries import k_means, nearest_atom, principal_axes

_EXAMPLES_PER_ANCHOR = 100  # for placing the anchors; the regressions use all examples
_K_MEANS_ROUNDS = 10
_ANCHORS_AT_ONCE = 32


class AnchoredRegression(GradientMethod):
    """Maps each patch's features to its detail by the linear regression of the nearest anchor.

    With `Y` and `X` the features and detail of the examples that correlate most with an anchor,
    its regression is `(Y'Y + ridge I)^-1 Y'X`.

    Args:
        neighbourhood: Examples in each anchor's regression.
        components: The most principal components of the detail to predict. This keeps the weights
            small at large scales.
    """

    def __init__(
        self,
        *,
        scale: int,
        patch: int = 3,
        stride: int = 1,
        features: int = 36,
        anchors: int = 1024,
        neighbourhood: int = 2048,
        ridge: float = 0.03,
        components: int = 40,
        back_projection: int = 0,
        examples: int = 2_000_000,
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
        all_whole(1, anchors=anchors, neighbourhood=neighbourhood, components=components)
        number("ridge", ridge)
        self.neighbourhood, self.ridge = neighbourhood, ridge
        features, components = self.axes.shape[1], min(components, self.patch**2)
        self.anchors = nn.Parameter(functional.normalize(torch.randn(anchors, features)))
        self.regressions = nn.Parameter(torch.zeros(anchors, features, components))
        self.basis = nn.Parameter(torch.eye(components, self.patch**2))

    def detail(self, patches: Tensor) -> Tensor:
        features = self.describe(patches)
        count = features.shape[1]
        rows = nearest_atom(features, self.anchors)[:, None] * count
        # A weighted bag of rows is each patch's product with its own matrix, without copying it.
        components = functional.embedding_bag(
            rows + torch.arange(count, device=rows.device),
            self.regressions.flatten(0, 1),
            mode="sum",
            per_sample_weights=features,
        )
        return components @ self.basis

    @torch.no_grad()
    def fit(self, batches: Iterable[Batch]) -> None:
        """Place the anchors by k-means, and solve each one's regression."""
        features, details = self.gather(batches)
        chosen = torch.randperm(len(features))[: _EXAMPLES_PER_ANCHOR * len(self.anchors)]
        self.anchors.copy_(k_means(features[chosen], len(self.anchors), rounds=_K_MEANS_ROUNDS))
        self.basis.copy_(principal_axes(details[chosen], len(self.basis))[0].T)
        ridge = max(self.ridge, 1e-4) * torch.eye(features.shape[1])
        size = min(self.neighbourhood, len(features))
        for start in range(0, len(self.anchors), _ANCHORS_AT_ONCE):
            block = slice(start, start + _ANCHORS_AT_ONCE)
            nearest = (self.anchors[block] @ features.T).abs_().topk(size, sorted=False).indices
            inputs, outputs = features[nearest], details[nearest] @ self.basis.T
            self.regressions[block] = torch.linalg.solve(
                inputs.mT @ inputs + ridge, inputs.mT @ outputs
            )
