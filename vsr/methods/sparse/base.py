"""What the family shares: detail is predicted patch by patch, and added to a bicubic frame."""

from abc import abstractmethod

import torch
from torch import Tensor

from vsr.checks import all_whole
from vsr.errors import SettingError
from vsr.flow import FlowEstimator
from vsr.methods.contract import Method, Network, State
from vsr.ops.degradation import Degradation
from vsr.ops.patches import map_patches
from vsr.ops.warp import warp
from vsr.solvers.back_projection import back_project, back_projection_halo

_INTERPOLATION_HALO = 3


class PatchMethod(Method):
    """Interpolates, adds the mean of the overlapping patches' `detail`, and back-projects.

    Args:
        patch: Side of a patch, in output pixels.
        stride: Distance between patches, in input pixels, so that every patch lies the same way on
            the input's samples.
        neighbours: Frames on each side that are warped onto the one being enlarged.
        back_projection: Steps of back-projection.
    """

    def __init__(
        self,
        *,
        scale: int,
        patch: int,
        stride: int,
        back_projection: int,
        neighbours: int = 0,
        degradation: Degradation | None = None,
        flow: FlowEstimator | None = None,
    ) -> None:
        super().__init__(scale=scale, flow=flow)
        all_whole(1, patch=patch, stride=stride)
        all_whole(0, neighbours=neighbours)
        if stride * scale > patch:
            raise SettingError(
                f"a stride of {stride} at x{scale} leaves gaps between patches of {patch} output "
                "pixels; lower stride, or train with a larger patch"
            )
        if neighbours and flow is None:
            raise SettingError("neighbours need a flow estimator")
        self.patch, self.stride, self.back_projection = patch, stride, back_projection
        self.before = self.after = neighbours
        self.degradation = degradation or Degradation.resizing(scale)
        reach = back_projection_halo(self.degradation, back_projection)
        self.halo = _INTERPOLATION_HALO + -(-patch // scale) + reach

    @abstractmethod
    def detail(self, patches: Tensor) -> Tensor:
        """What to add to the interpolated frame, `[N, patch^2]`, for `[N, C, patch^2]` patches."""

    def planes(self, views: Tensor) -> Tensor:
        """The `[B, C, H, W]` planes that patches are cut from, given the interpolated views."""
        return views

    def flow_pairs(self, length: int) -> list[tuple[int, int]]:
        offsets = [offset for offset in range(-self.before, self.after + 1) if offset]
        centres = range(self.before, length - self.after)
        return [(centre, centre + offset) for centre in centres for offset in offsets]

    def forward(
        self, frames: Tensor, flows: Tensor | None = None, state: State | None = None
    ) -> tuple[Tensor, State]:
        observed = frames[:, self.before : frames.shape[1] - self.after]
        enlarged = self.enlarge(self._views(frames, flows)).unflatten(0, observed.shape[:2])
        return back_project(enlarged, observed, self.degradation, self.back_projection), ()

    def enlarge(self, views: Tensor) -> Tensor:
        """The first of `[B, V, H, W]` interpolated and aligned views, with its detail added."""
        spacing = self.stride * self.scale
        return views[:, :1] + map_patches(self.detail, self.planes(views), self.patch, spacing)

    def _views(self, frames: Tensor, flows: Tensor | None) -> Tensor:
        """`[B * T, V, H, W]`: each frame to enlarge, then its neighbours warped onto it."""
        smooth = self.degradation.interpolate(frames)
        centres = smooth[:, self.before : frames.shape[1] - self.after].flatten(0, 1)
        if not (pairs := self.flow_pairs(frames.shape[1])):
            return centres
        flows = self.estimate_flows(frames) if flows is None else flows
        assert flows is not None
        others = smooth[:, [second for _, second in pairs]].flatten(0, 1)
        warped = warp(others, flows.flatten(0, 1), "bicubic")
        return torch.cat([centres, warped.reshape(len(centres), -1, *centres.shape[-2:])], 1)


class RowNetwork(Network):
    """A network that treats each position on its own, so that it can run in half precision."""

    def rows(self, inputs: Tensor) -> Tensor:
        """`[N, C]` to `[N, P]`."""
        raise NotImplementedError

    def forward(self, features: Tensor) -> Tensor:
        last = features.permute(0, 2, 3, 1)
        return self.rows(last.flatten(0, 2)).unflatten(0, last.shape[:3]).permute(0, 3, 1, 2)


def run_on_rows(network: Network, inputs: Tensor) -> Tensor:
    """Call a `RowNetwork`, or whatever inference has wrapped it in, on `[N, C]`."""
    return network(inputs[None, :, None].permute(0, 3, 1, 2))[0, :, :, 0].T
