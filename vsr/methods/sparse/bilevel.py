"""Dai et al.'s five methods: `bilevel`, `mdsf`, `sdmf`, `mdmf` and `mdmf_vt`."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from vsr.checks import all_whole, number
from vsr.flow import FlowEstimator
from vsr.methods.contract import Network
from vsr.methods.sparse.base import (
    PatchMethod,
    RowNetwork,
    run_on_rows,
)
from vsr.methods.sparse.features import Features
from vsr.ops.degradation import Degradation
from vsr.solvers.dictionaries import k_means_step, nearest_atom
from vsr.solvers.fista import coupled_lasso, lasso

_CENTROID_MEMORY = 20  # in batches


class Bilevel(PatchMethod):
    """Codes each patch on a low-resolution dictionary, and decodes it on a high-resolution one.

    Training differentiates the error of the result through the solver (Eq. 1 and 7), so the
    dictionaries suit the number of `iterations` that they were trained with.

    Args:
        patch: Side of a patch, in output pixels; by default `2 * scale + 1`.
        atoms: In each dictionary.
        clusters: Pairs of dictionaries. A patch uses that of the nearest centroid (Eq. 4).
        penalty: Weight of the codes' l1 norm, for features of unit length.
        coupling: Weight of the difference between the frames' reconstructions (Eq. 5).
        video_training: Whether training sees the neighbours (Eq. 7) or single frames (Eq. 1).
    """

    def __init__(
        self,
        *,
        scale: int,
        patch: int | None = None,
        stride: int = 1,
        atoms: int = 512,
        clusters: int = 1,
        penalty: float = 0.2,
        iterations: int = 5,
        neighbours: int = 0,
        coupling: float = 0.05,
        video_training: bool = False,
        back_projection: int = 3,
        degradation: Degradation | None = None,
        flow: FlowEstimator | None = None,
    ) -> None:
        patch = 2 * scale + 1 if patch is None else patch
        super().__init__(
            scale=scale,
            patch=patch,
            stride=stride,
            back_projection=back_projection,
            neighbours=neighbours,
            degradation=degradation,
            flow=flow,
        )
        all_whole(1, atoms=atoms, clusters=clusters, iterations=iterations)
        all_whole(2, patch=patch)
        number("penalty", penalty)
        number("coupling", coupling)
        self.video_training = video_training
        self.features = Features(patch, patch**2 - 1, learn_trust=video_training)
        self.dictionaries: Network = Dictionaries(
            patch**2, atoms, clusters, penalty=penalty, coupling=coupling, iterations=iterations
        )

    def detail(self, patches: Tensor) -> Tensor:
        if self.training and not self.video_training:
            patches = patches[:, :1]
        features, trust, contrast = self.features(patches)
        gaps = patches - patches[:, :1]
        offsets = (gaps - gaps.mean(2, keepdim=True)) * (trust / contrast[:, None])
        if self.training and isinstance(self.dictionaries, Dictionaries):
            self.dictionaries.follow(features[:, 0].detach())
        inputs = torch.cat([features, offsets], 2).flatten(1)
        return run_on_rows(self.dictionaries, inputs) * contrast


class Dictionaries(RowNetwork):
    """The pairs `(F D_l, D_h)`, and the solver that uses them.

    A cluster's pair is a shared pair plus a difference of its own. So several clusters can start
    from the weights of one, and each learns from the patches of all.
    """

    def __init__(
        self,
        pixels: int,
        atoms: int,
        clusters: int,
        *,
        penalty: float,
        coupling: float,
        iterations: int,
    ) -> None:
        super().__init__()
        self.penalty, self.coupling, self.iterations = penalty, coupling, iterations
        self.widths = [pixels - 1, pixels]
        self.low = nn.Parameter(functional.normalize(torch.randn(atoms, pixels - 1)))
        self.high = nn.Parameter(0.01 * torch.randn(atoms, pixels))
        own = [torch.zeros(clusters * atoms, width) for width in self.widths if clusters > 1]
        self.differences = nn.ParameterList(own)
        self.centroids: Tensor
        self.register_buffer("centroids", functional.normalize(torch.randn(clusters, pixels - 1)))

    def follow(self, features: Tensor) -> None:
        """Move the centroids by a round of k-means, since `F` changes as it is trained."""
        inertia = _CENTROID_MEMORY * len(features) / len(self.centroids) / 3
        self.centroids = k_means_step(features, self.centroids, inertia=inertia)

    def rows(self, inputs: Tensor) -> Tensor:
        """Each row holds, for every view, its features and its difference from the first view."""
        views = inputs.unflatten(1, (-1, sum(self.widths)))
        if not self.differences:
            return self._decode(views, self.low, self.high)
        count = len(self.centroids)
        nearest = nearest_atom(views[:, 0, : self.widths[0]].detach(), self.centroids)
        order = nearest.argsort()
        members = views.index_select(0, order).split(nearest.bincount(minlength=count).tolist())
        lows, highs = (own.unflatten(0, (count, -1)) for own in self.differences)
        decoded = torch.cat(
            [
                self._decode(member, self.low + low, self.high + high)
                for member, low, high in zip(members, lows, highs, strict=True)
                if len(member)
            ]
        )
        return torch.empty_like(decoded).index_copy(0, order, decoded)

    def _decode(self, views: Tensor, low: Tensor, high: Tensor) -> Tensor:
        features, offsets = views.transpose(0, 1).split(self.widths, 2)
        if len(features) == 1:
            return lasso(features[0], low, self.penalty, iterations=self.iterations, decoder=high)
        return coupled_lasso(
            features,
            low,
            high,
            self.penalty,
            self.coupling,
            iterations=self.iterations,
            offsets=offsets,
        )[0]
