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
_FILTER_HALO = 9  # the reduction, and the means before and after the network
_FINE_QP, _UNKNOWN_QP, _QP_RANGE, _FAINT_BLOCKS = 16, 22, 14, 0.2
_LARGE, _SHARE_OF_A_STEP = 1.8, 0.06  # levels, and of the quantiser's step
_OVER_NOISE, _ALWAYS_READ = 2.5, 1.0  # the noise measure finds a level in clean footage too
_CAUTION = 1.6  # an exponent of the share that is taken, which leaves a coarse frame's whole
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

    def forward(
        self, doubled: Tensor, small: Tensor, damage: Damage, *, from_one_frame: bool = True
    ) -> Tensor:
        """Each of the planes `[B, C, H, W]` on its own. `doubled` is a method's result for them.

        One frame cannot show whether fine texture is damage, so less is taken `from_one_frame`.
        """
        pairs = zip(doubled.split(1, 1), small.split(1, 1), strict=True)
        caution = _CAUTION if from_one_frame else 1.0
        return torch.cat([self._plane(*pair, damage, caution) for pair in pairs], 1)

    def _plane(self, doubled: Tensor, small: Tensor, damage: Damage, caution: float) -> Tensor:
        change = _HALVE(doubled) - small
        fine, wide = conditioning.edges_of(small)
        shown = (_CHANGE_GAIN * change).clamp(-4, 4)
        detail = functional.pixel_unshuffle(doubled - enlarge(small, 2), 2) * _DETAIL_GAIN
        known, quantiser, noise, _ = conditioning.damage_levels(damage)
        stated, contrast = damage.noise_stated, conditioning.contrast_of(fine)
        levels = known, quantiser, stated, stated * noise, damage.is_field
        planes = (
            fine,
            wide,
            conditioning.FINE_EDGE_GAIN * contrast,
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
        if not self.training:
            correction = correction * _plausible(correction, damage, caution)
        return torch.addcmul(small, conditioning.structure_from(contrast), correction)


def _plausible(correction: Tensor, damage: Damage, caution: float) -> Tensor:
    """The share of a correction that the damage can account for.

    A small one of a finely coded frame is mostly the method's own error. A large one removes noise,
    unless the frame's quietest parts have far less or less is stated, and then it removes texture.
    """
    energy = 255**2 * _WIDE(correction.square())
    damage = Damage._make(each.view(-1, 1, 1, 1) for each in damage)
    is_field, is_known = damage.is_field, damage.quantiser > 0
    blocks = (damage.sure_blocking - _FAINT_BLOCKS).relu()
    quantiser = damage.quantiser.where(is_known, _UNKNOWN_QP)
    coarse = ((quantiser - _FINE_QP) / _QP_RANGE + is_field + 4 * blocks).clamp(0.1, 1.0) ** caution
    is_large = 1 - 1 / (1 + (energy / _LARGE**2).square())
    of_noise = 0.3 + _OVER_NOISE * (damage.noise - _ALWAYS_READ).relu()
    trusted = coarse + (1 - coarse) * is_large / (1 + (energy / of_noise**2).square())
    most = _SHARE_OF_A_STEP * 2 ** ((quantiser - 4) / 6) + 2 * damage.noise + 10 * blocks
    return trusted / (1 + damage.noise_stated * is_known * (1 - is_field) * energy / most**2)
