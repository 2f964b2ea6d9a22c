"""Cleans chroma and doubles its resolution, guided by luma."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from vsr.methods.recurrent import conditioning
from vsr.methods.trunk import Trunk
from vsr.ops.degradation import Degradation
from vsr.ops.measures.damage import Damage
from vsr.ops.resize import enlarge

_LOCAL_MEAN = Degradation.local_mean(3)
_HALVE = Degradation.resizing(2)
_FLAT_VARIANCE = 0.05  # of the guide's edges; below it a slope is not believed
# These bring the network's inputs and outputs to about unit size.
_CHROMA_GAIN, _DETAIL_GAIN, _RESIDUAL_GAIN = 4, 16, 32


class ChromaRestorer(nn.Module):
    """A learned guided filter. With `up` and `down` for bicubic resizing by two::

        detail           = guide - up(down(guide))
        residual, slopes = network(edges(chroma), edges(down(guide)), detail, damage)
        result           = up(chroma) + structure(chroma) * (residual + slopes * detail)

    `structure` is 0 where a plane is flat, so grey stays grey whatever luma does.
    """

    def __init__(
        self, *, channels: int, blocks: int, coarse_channels: int, coarse_blocks: int
    ) -> None:
        super().__init__()
        self.trunk = Trunk(
            inputs=(
                10 + conditioning.DAMAGE_PLANES,
            ),  # the planes of `forward`, then the packed detail
            outputs=(0, 0, 0, 0),  # a residual and a slope for each of the two planes
            scale=2,
            channels=channels,
            blocks=blocks,
            parametric=True,
            coarse_channels=coarse_channels,
            coarse_blocks=coarse_blocks,
        )
        #: How far it looks, in chroma samples. The guide is halved before its edges are taken.
        self.halo = self.trunk.halo + conditioning.EDGE_HALO + 2

    def forward(self, chroma: Tensor, guide: Tensor, damage: Damage) -> Tensor:
        """`[B, 2, 2h, 2w]` from `[B, 2, h, w]`, in 0..1 with grey at 128 / 255.

        `guide` is luma, `[B, 1, 2h, 2w]`, with each 2x2 block centred on a chroma sample. `damage`
        is measured on `chroma`.
        """
        small = _HALVE(guide)
        detail = functional.pixel_unshuffle(guide - enlarge(small, 2), 2) * _DETAIL_GAIN
        fine, wide = conditioning.edges_of(torch.cat([chroma, small], 1))
        moments = _LOCAL_MEAN(fine * fine[:, 2:])
        fitted = moments[:, :2] / (moments[:, 2:] + _FLAT_VARIANCE)  # the guided filter's slopes
        planes = [(chroma - 128 / 255) * _CHROMA_GAIN, fine, wide, fitted.clamp(-2, 2)]
        told = conditioning.damage_planes(damage, *chroma.shape[-2:])
        features = torch.cat([*planes, *told, detail], 1)
        outputs = self.trunk(features.contiguous(memory_format=torch.channels_last))
        residual, slopes = outputs.contiguous().unflatten(1, (2, 2, 4)).unbind(1)
        structure = conditioning.structure_of(fine[:, :2])[:, :, None]
        added = torch.addcmul(residual, slopes, detail[:, None]) * structure
        change = functional.pixel_shuffle(added.flatten(1, 2), 2)
        return enlarge(chroma, 2).add(change, alpha=1 / _RESIDUAL_GAIN)
