"""Cleans chroma and doubles its resolution, guided by luma."""

import torch
from torch import Tensor, nn

from vsr.methods.finishing import chroma_wiring
from vsr.methods.finishing.chroma_layout import INPUT_AT, Planes
from vsr.methods.recurrent import conditioning
from vsr.methods.trunk import Trunk
from vsr.ops.degradation import Degradation
from vsr.ops.measures.damage import Damage
from vsr.ops.resize import enlarge

_LOCAL_MEAN = Degradation.local_mean(3)
_HALVE = Degradation.resizing(2)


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
            inputs=(INPUT_AT.detail,),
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
        damage = conditioning.as_seen(damage, blind=False)
        small = _HALVE(guide)
        detail = guide - enlarge(small, 2)
        fine, wide = conditioning.edges_of(torch.cat([chroma, small], 1))
        planes = Planes(chroma, fine, wide, _LOCAL_MEAN(fine * fine[:, 2:]), detail)
        outputs = self.trunk(chroma_wiring.inputs(planes, damage, self.trunk.input_type))
        structure = conditioning.structure_of(fine[:, :2])
        return chroma_wiring.added(outputs, detail, structure, enlarge(chroma, 2))
