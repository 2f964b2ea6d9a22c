"""Restores a picture at its own size, from a method's result at twice that."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from vsr.methods.recurrent import conditioning
from vsr.methods.trunk import Trunk
from vsr.ops.degradation import Degradation
from vsr.ops.measures.damage import Damage
from vsr.ops.resize import enlarge

_HALVE = Degradation.resizing(2, "swscale")
_NEAR, _WIDE = (Degradation.local_mean(side) for side in (3, 7))
_FILTER_HALO = 6  # the reduction, and the means of what it gives
_INPUTS = 16
#: These bring the network's inputs and outputs to about unit size.
_CHANGE_GAIN, _DETAIL_GAIN, _RESIDUAL_GAIN = 64, 16, 64


class SameSizeStage(nn.Module):
    """With `y` for the input, and `down` for halving::

        change         = down(doubled) - y
        gate, residual = network(edges(y), change, doubled - up(y), damage)
        result         = y + structure(y) * (sigmoid(gate) * change + residual)

    Even the true picture at x2 does not reduce to `y` unless the filter is the one that made `y`,
    so `change` alone would spoil a good input. The gate shuts there.
    """

    def __init__(
        self, *, channels: int, blocks: int, coarse_channels: int, coarse_blocks: int
    ) -> None:
        super().__init__()
        self.trunk = Trunk(
            planes=_INPUTS,
            inputs=(),
            outputs=(1,),
            scale=1,
            channels=channels,
            blocks=blocks,
            parametric=True,
            coarse_channels=coarse_channels,
            coarse_blocks=coarse_blocks,
        )
        #: How far it looks, in pixels of the input.
        self.halo = self.trunk.halo + _FILTER_HALO

    def forward(self, doubled: Tensor, small: Tensor, damage: Damage) -> Tensor:
        """Each of the planes `[B, C, H, W]` on its own. `doubled` is a method's result for them."""
        pairs = zip(doubled.split(1, 1), small.split(1, 1), strict=True)
        return torch.cat([self._plane(*pair, damage) for pair in pairs], 1)

    def _plane(self, doubled: Tensor, small: Tensor, damage: Damage) -> Tensor:
        change = _HALVE(doubled) - small
        fine, wide = conditioning.edges_of(small)
        shown = (_CHANGE_GAIN * change).clamp(-4, 4)
        detail = functional.pixel_unshuffle(doubled - enlarge(small, 2), 2) * _DETAIL_GAIN
        known, quantiser, noise, _ = conditioning.damage_levels(damage)
        is_field = (damage.field_rows + damage.field_columns).abs()
        levels = known, quantiser, damage.noise_stated, damage.noise_stated * noise, is_field
        planes = (
            fine,
            wide,
            _WIDE(fine.abs()),
            shown,
            _NEAR(shown),
            _WIDE(shown),
            _WIDE(shown.abs()),
        )
        constants = (each.view(-1, 1, 1, 1).expand_as(small) for each in levels)
        features = torch.cat([*planes, detail, *constants], 1)
        outputs = self.trunk(features.contiguous(memory_format=torch.channels_last))
        gate, residual = outputs.contiguous().split(1, 1)
        correction = (2 * gate).sigmoid() * change + residual / _RESIDUAL_GAIN
        return torch.addcmul(small, conditioning.structure_of(fine), correction)
