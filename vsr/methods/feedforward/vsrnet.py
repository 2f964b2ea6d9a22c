"""SRCNN (Dong et al., 2016) and VSRnet (Kappeler et al., 2016), which upsamples and then warps."""

from collections.abc import Mapping

import torch
from torch import Tensor, nn
from torch.nn import functional

from vsr.flow import FlowEstimator
from vsr.methods.contract import Network
from vsr.methods.feedforward.window import DETAIL_GAIN, SlidingWindow, centred, check_frames
from vsr.ops.resize import enlarge
from vsr.ops.warp import warp
from vsr.ops.width import narrowed


class ThreeLayers(Network):
    """SRCNN's 9-5-5 layers. Each frame has a first layer of its own, and the second fuses them."""

    halo = 8

    def __init__(self, *, frames: int, width: float, planes: int = 1) -> None:
        super().__init__()
        self.planes = planes
        features, mapped = narrowed(64, width), narrowed(32, width)
        self.extract = nn.ModuleList(nn.Conv2d(planes, features, 9) for _ in range(frames))
        self.fuse = nn.Conv2d(frames * features, mapped, 5)
        self.reconstruct = nn.Conv2d(mapped, planes, 5)
        with torch.no_grad():
            for weight, bias in (layer.parameters() for layer in self.extract):
                # Filters that ignore brightness start with their kinks where the detail is.
                weight.sub_(weight.mean((2, 3), keepdim=True)).mul_(2)
                bias.zero_()
            for parameter in self.reconstruct.parameters():
                parameter.mul_(0.1)

    def forward(self, frames: Tensor) -> Tensor:
        padded = functional.pad(frames, [self.halo] * 4, mode="replicate").split(self.planes, 1)
        features = [layer(frame) for layer, frame in zip(self.extract, padded, strict=True)]
        stacked = torch.cat(features, 1) if len(features) > 1 else features[0]
        return self.reconstruct(self.fuse(stacked.relu_()).relu_())


class VsrNet(SlidingWindow):
    """Enlarges each frame bicubically, warps it bilinearly, and fuses after the first layer."""

    network: ThreeLayers

    def __init__(
        self,
        *,
        scale: int,
        flow: FlowEstimator | None = None,
        flow_on_enlarged: bool = True,
        frames: int = 3,
        width: float = 1.0,
        centre_only: bool = False,
        relative: bool = True,
        residual: bool = True,
        rgb: bool = False,
    ) -> None:
        super().__init__(
            ThreeLayers(frames=check_frames(frames), width=width, planes=3 if rgb else 1),
            scale=scale,
            flow=flow,
            frames=frames,
            centre_only=centre_only,
            relative=relative,
            residual=residual,
        )
        self.flow_on_enlarged, self.takes_rgb = flow_on_enlarged, rgb

    def centre_planes(self, centre: Tensor, enlarged: Tensor) -> Tensor:
        return centred(enlarged)

    def neighbour_planes(self, neighbour: Tensor, flow: Tensor, enlarged: Tensor) -> Tensor:
        warped = warp(enlarge(neighbour, self.scale), flow)
        return DETAIL_GAIN * (warped - enlarged) if self.relative else centred(warped)

    def adapt(self, tensors: Mapping[str, Tensor]) -> dict[str, Tensor]:
        """Spread SRCNN's tensors over the frames, so that equal frames give SRCNN's result.

        Any other tensors are returned as they are.
        """
        spread, frames = dict(tensors), len(self.network.extract)
        if "network.extract.0.weight" not in tensors or "network.extract.1.weight" in tensors:
            return spread
        for name in ("weight", "bias"):
            for slot in range(frames):
                spread[f"network.extract.{slot}.{name}"] = tensors[f"network.extract.0.{name}"]
        shares = [
            float(slot == self.centre_slot) if self.relative else 1 / frames
            for slot in range(frames)
        ]
        fuse = tensors["network.fuse.weight"]
        return spread | {"network.fuse.weight": torch.cat([fuse * share for share in shares], 1)}


class Srcnn(VsrNet):
    """The single-frame network."""

    def __init__(
        self, *, scale: int, width: float = 1.0, residual: bool = True, rgb: bool = False
    ) -> None:
        super().__init__(scale=scale, frames=1, width=width, residual=residual, rgb=rgb)
