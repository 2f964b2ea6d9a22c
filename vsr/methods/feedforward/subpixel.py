"""`spmc` and `jubw`: upsampling and warping in one step, then the encoder-decoder."""

import torch
from torch import Tensor
from torch.nn import functional

from vsr.flow import FlowEstimator
from vsr.methods.feedforward.encoder_decoder import EncoderDecoder
from vsr.methods.feedforward.window import DETAIL_GAIN, SlidingWindow, centred, check_frames
from vsr.ops.grid import displaced_centres, normalised_grid
from vsr.ops.jubw import jubw
from vsr.ops.splat import splat
from vsr.ops.warp import resize_flow, warp


class _Subpixel(SlidingWindow):
    """A window of `planes` channels per frame, in front of the encoder-decoder."""

    def __init__(
        self,
        *,
        scale: int,
        flow: FlowEstimator | None = None,
        frames: int = 3,
        width: float = 1.0,
        lstm: bool = False,
        centre_only: bool = False,
        relative: bool = True,
        planes: int = 1,
    ) -> None:
        super().__init__(
            EncoderDecoder(frames=check_frames(frames), planes=planes, width=width, lstm=lstm),
            scale=scale,
            flow=flow,
            frames=frames,
            centre_only=centre_only,
            relative=relative,
        )
        if lstm and relative:  # the skips come from the last frame, so it must hold the picture
            self.centre_slot = frames - 1


class Spmc(_Subpixel):
    """Sub-pixel motion compensation: each pixel is thrown forwards onto the centre frame's grid."""

    def flow_pairs(self, length: int) -> list[tuple[int, int]]:
        return [(neighbour, centre) for centre, neighbour in super().flow_pairs(length)]

    def centre_planes(self, centre: Tensor, enlarged: Tensor) -> Tensor:
        still = centre.new_zeros(len(centre), 2, *centre.shape[-2:])
        return self.scale * splat(centred(centre), still, self.scale)

    def neighbour_planes(self, neighbour: Tensor, flow: Tensor, enlarged: Tensor) -> Tensor:
        # Most of the fine grid stays empty, which the factor of `scale` makes up for.
        if not self.relative:
            return self.scale * splat(centred(neighbour), flow, self.scale)
        # Both grids span the same picture, so this samples just where each pixel will land.
        grid = normalised_grid(*displaced_centres(flow), flow)
        predicted = functional.grid_sample(enlarged, grid, "bicubic", "border", align_corners=False)
        return splat(self.scale * DETAIL_GAIN * (neighbour - predicted), flow, self.scale)


class Jubw(_Subpixel):
    """Joint upsampling and backward warping: the nearest pixel, and how far away it is."""

    def __init__(
        self,
        *,
        scale: int,
        flow: FlowEstimator | None = None,
        flow_on_enlarged: bool = True,
        frames: int = 3,
        width: float = 1.0,
        lstm: bool = False,
        distances: bool = True,
        centre_only: bool = False,
        relative: bool = True,
    ) -> None:
        super().__init__(
            scale=scale,
            flow=flow,
            frames=frames,
            width=width,
            lstm=lstm,
            centre_only=centre_only,
            relative=relative,
            planes=3 if distances else 1,
        )
        self.flow_on_enlarged, self.distances = flow_on_enlarged, distances

    def centre_planes(self, centre: Tensor, enlarged: Tensor) -> Tensor:
        still = centre.new_zeros(1, 1, 1, 1).expand(len(centre), 2, *enlarged.shape[-2:])
        values, distances, _ = jubw(centred(centre), still, self.scale)
        return self._planes(values, distances)

    def neighbour_planes(self, neighbour: Tensor, flow: Tensor, enlarged: Tensor) -> Tensor:
        flow = resize_flow(flow, (enlarged.shape[-2], enlarged.shape[-1]))
        if not self.relative:
            return self._planes(*jubw(centred(neighbour), flow, self.scale)[:2])
        values, distances, inside = jubw(neighbour, flow, self.scale)
        predicted = warp(enlarged, self.scale * distances, "bicubic")
        return self._planes(DETAIL_GAIN * (values - predicted) * inside, distances)

    def _planes(self, values: Tensor, distances: Tensor) -> Tensor:
        return torch.cat([values, distances], 1) if self.distances else values
