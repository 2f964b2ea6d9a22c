"""One step of chroma, which follows luma's motion and is guided by its result."""

from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional

from vsr.methods.finishing.chroma_layout import FLAT_VARIANCE, STEEPEST
from vsr.methods.recurrent import conditioning
from vsr.methods.yuv import chroma_wiring
from vsr.methods.yuv.cues import NEAR, ChromaCues
from vsr.methods.yuv.layout import CHROMA_GAIN, CHROMA_OUTPUTS, SCALE, Shape
from vsr.methods.yuv.networks import ChromaNetwork
from vsr.ops import left_sited
from vsr.ops.warp import warp

_GUIDE_GAIN = 16
_RESAMPLING_HALO = 8  # the guide's reductions and edges, and the enlargement
_MOST_INNOVATION = 3.0  # 24 levels


class Guide(NamedTuple):
    """What chroma takes from a `LumaStep`."""

    estimate: Tensor
    innovation: Tensor
    kept: Tensor


class ChromaMemory(NamedTuple):
    """Each is `[B, C, h, w]`. It holds no detail beyond the input's, so it cannot feed on any."""

    planes: Tensor  # restored
    hidden: Tensor  # the two planes' trust, and 1 once there is a past

    def moved(self, flow: Tensor) -> "ChromaMemory":
        each_plane = self.planes.flatten(0, 1)[:, None], flow.repeat_interleave(2, 0)
        planes = warp(*each_plane, "bicubic").view_as(self.planes)
        return ChromaMemory(planes, warp(self.hidden, flow))


class ChromaCell(nn.Module):
    """A learned guided filter with a memory. `guide` is luma's estimate on the result's grid::

        innovation = c - warp(restored)
        detail     = guide - up(down(guide))
        trust, shares, residual, slope = network(edges(c), edges(down(guide)), detail, innovation)
        cleaned    = c - structure(c) * (sigmoid(trust) * innovation + shares . edges(c))
        result     = up(cleaned) + structure(c) * (residual + slope * detail)

    Nothing that it takes from luma has a gradient, so the two networks learn apart.
    """

    def __init__(self, shape: Shape) -> None:
        super().__init__()
        self.network = ChromaNetwork(shape)
        #: How many blocks it looks around one, once the motion is compensated.
        self.halo = self.network.halo + _RESAMPLING_HALO

    @staticmethod
    def start(like: Tensor) -> ChromaMemory:
        """`like` is `[B, 1, h, w]`."""
        return ChromaMemory(*(torch.zeros_like(like).repeat(1, count, 1, 1) for count in (2, 3)))

    def forward(
        self, cues: ChromaCues, luma: Guide, flow: Tensor, old: ChromaMemory
    ) -> tuple[Tensor, ChromaMemory, Tensor]:
        """The estimate `[B, 2, 2 * h, 2 * w]`, the next memory, and outputs for another scale."""
        return self.update(cues, luma, old.moved(flow))

    def update(
        self, cues: ChromaCues, luma: Guide, moved: ChromaMemory
    ) -> tuple[Tensor, ChromaMemory, Tensor]:
        """`forward`, once the memory has followed the motion."""
        past, hidden = moved
        hidden = hidden * luma.kept
        innovation = (CHROMA_GAIN * (cues.frame - past)).clamp(-_MOST_INNOVATION, _MOST_INNOVATION)
        innovation = innovation * hidden[:, 2:]

        guide = left_sited.subsample(luma.estimate.detach())
        small = left_sited.reduce(guide, SCALE)
        detail = guide - left_sited.enlarge(small, SCALE)
        detail = _GUIDE_GAIN * functional.pixel_unshuffle(detail, SCALE)
        fine, wide = conditioning.edges_of(small)
        moments = NEAR(torch.cat([cues.fine, fine], 1) * fine)
        fitted = (moments[:, :2] / (moments[:, 2:] + FLAT_VARIANCE)).clamp(-STEEPEST, STEEPEST)
        # Luma's innovation shows where the motion is wrong, and how noisy the footage is.
        of_luma = functional.pixel_unshuffle(luma.innovation.detach(), 2) * hidden[:, 2:]
        size = of_luma.abs().mean(1, keepdim=True)
        spatial = cues.fine, fine, cues.wide, wide, fitted, detail, cues.others
        temporal = innovation, hidden, of_luma, size, NEAR(size)
        outputs = self.network(chroma_wiring.inputs([*spatial, *temporal], self.network.input_type))
        new = chroma_wiring.update(cues, innovation, detail, outputs)
        hidden = torch.cat([new.trust * hidden[:, 2:], torch.ones_like(luma.kept)], 1)
        estimate = left_sited.enlarge(new.cleaned, SCALE).add_(new.added)
        return estimate, ChromaMemory(new.restored, hidden), outputs[:, sum(CHROMA_OUTPUTS) :]
