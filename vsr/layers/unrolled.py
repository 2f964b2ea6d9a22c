"""A few iterations of a solver of `y = D H x + noise`, with learnable parts.

Pictures are `[B, C, H, W]` in 0..1, and each channel is solved on its own. Gradients reach every
input and every parameter.
"""

from os import PathLike
from typing import Any, ClassVar, Generic, TypeVar, cast

import torch
from torch import Tensor, nn

from vsr.catalog.blueprint import Blueprint
from vsr.catalog.choice import check_scale, choose
from vsr.catalog.degradations import make_degrader
from vsr.errors import SettingError, WeightsError
from vsr.methods import Method, fusion, online, sparse
from vsr.methods.fusion.copies import Copy
from vsr.methods.fusion.reduction import Reduction
from vsr.solvers.back_projection import back_project
from vsr.weights import fill

Solver = TypeVar("Solver", bound=Method)


class _Unrolled(nn.Module, Generic[Solver]):
    """The solver of one of vsr's methods, without that method's motion estimation and memory."""

    name: ClassVar[str]

    def __init__(
        self,
        scale: int = 2,
        *,
        degradation: str = "bicubic",
        weights: str | PathLike[str] | None = None,
        **settings: Any,
    ) -> None:
        """Build the layer, on the CPU.

        Args:
            degradation: `D H` and the noise, as `--degradation` states them.
            weights: As for `vsr.load`, such as a shipped name. None is untrained.
            settings: Those of the method, such as `iterations=5`.
        """
        super().__init__()
        check_scale(scale)
        if any(key.split(".")[0] == "flow" for key in settings):
            raise SettingError(f"the {self.name} layer takes no flow; warp its input with Warp")
        blueprint, file = Blueprint.named(self.name), None
        if weights is not None:
            chosen = choose(self.name, scale=scale, weights=weights)
            if chosen.scale != scale:
                raise WeightsError(f"{chosen} is for x{chosen.scale}, not x{scale}")
            blueprint, file = chosen.blueprint, chosen.weights_file
        without_flow = {"flow": "zero"} if "flow" in blueprint.entry else {}
        blueprint = blueprint.changed(settings | without_flow)
        self.solver = cast(Solver, blueprint.build(scale, make_degrader(degradation, scale)))
        if file is not None:
            fill(self.solver, file, with_flow=False)

    def _planes(self, observed: Tensor, estimate: Tensor | None) -> tuple[Tensor, Tensor | None]:
        """Both as `[B * C, 1, H, W]`, once their shapes are known to agree."""
        if observed.ndim != 4:
            raise ValueError(f"expected pictures of [B, C, h, w], got {tuple(observed.shape)}")
        if estimate is None:
            return observed.flatten(0, 1)[:, None], None
        expected = (*observed.shape[:2], *(self.solver.scale * side for side in observed.shape[2:]))
        if estimate.shape != expected:
            raise ValueError(f"expected an estimate of {expected}, got {tuple(estimate.shape)}")
        return observed.flatten(0, 1)[:, None], estimate.flatten(0, 1)[:, None]


class UnrolledAdmm(_Unrolled[online.UnrolledAdmm]):
    """ADMM on Borsoi's cost, with a wavelet prior `R` and the Laplacian `S`::

        |y - D H x|^2 + spatial_weight R(x) + temporal_weight |S (x - estimate)|^2

    Each iteration learns its weights, its threshold and a network that corrects the proximal map.
    Untrained, it is the classical iteration. The shipped weights are `box_noise`.
    """

    name = "admm_unrolled"

    def forward(self, observed: Tensor, estimate: Tensor | None = None) -> Tensor:
        """`x` for `y = observed`. `estimate` is by default the bicubic enlargement."""
        planes, start = self._planes(observed, estimate)
        start = self.solver.degradation.interpolate(planes) if start is None else start
        return self.solver.correct(planes, start)[:, 0].unflatten(0, observed.shape[:2])


class UnrolledLfbf(_Unrolled[fusion.UnrolledLfbf]):
    """M-LFBF on Purica's cost: fit `y`, stay near `estimate`, and bound the total variation.

    It learns its steps, the cost's weights and a network that corrects the proximal map. Untrained,
    it is the classical iteration. The result lies in 0..1. The shipped weights are `general`.
    """

    name = "lfbf_unrolled"

    def forward(self, observed: Tensor, estimate: Tensor | None = None) -> Tensor:
        """`x` for `y = observed`. `estimate` is by default the bicubic enlargement."""
        (planes, start), solver = self._planes(observed, estimate), self.solver
        height, width = planes.shape[-2:]
        large = solver.scale * height, solver.scale * width
        reduction = Reduction.between(large, (height, width), solver.degradation)
        refined = solver.refine([Copy(planes, reduction, solver.noise_std)], start)
        return refined[:, 0].unflatten(0, observed.shape[:2])


class UnrolledLista(_Unrolled[sparse.UnrolledCoding]):
    """Sparse coding of patches by `Lista`, whose decoded detail is added to a bicubic enlargement.

    Untrained, its dictionaries are random. The shipped weights are `bicubic`.
    """

    name = "lista"

    def forward(self, observed: Tensor, neighbours: Tensor | None = None) -> Tensor:
        """The enlargement of `observed`.

        `neighbours` are `[B, N, C, scale * h, scale * w]`: the frames before and after it in order,
        enlarged bicubically and warped onto it. By default it stands in for them itself.
        """
        (planes, _), solver = self._planes(observed, None), self.solver
        smooth, count = solver.degradation.interpolate(planes), solver.before + solver.after
        expected = (len(observed), count, observed.shape[1], *smooth.shape[-2:])
        if neighbours is None:
            others = smooth.expand(-1, count, -1, -1)
        elif neighbours.shape == expected:
            others = neighbours.transpose(1, 2).flatten(0, 1)
        else:
            raise ValueError(f"expected neighbours of {expected}, got {tuple(neighbours.shape)}")
        enlarged = solver.enlarge(torch.cat([smooth, others], 1))
        enlarged = back_project(enlarged, planes, solver.degradation, solver.back_projection)
        return enlarged[:, 0].unflatten(0, observed.shape[:2])
