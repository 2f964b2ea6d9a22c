"""The quadratic half of a splitting method, solved with the polyphase inverse."""

import math
from dataclasses import replace

import torch
from torch import Tensor, nn

from vsr.ops.degradation import Degradation
from vsr.ops.laplacian import laplacian_response
from vsr.ops.mirror import mirror_pad
from vsr.solvers.polyphase import PolyphaseInverse

_MARGIN = 6  # low-resolution pixels of mirrored border, over which `C^-1` dies away
_PROBE_SIDE = 16


class LinearStep(nn.Module):
    """Minimises `|y - A x|^2 + smoothing |S (x - p)|^2 + penalty |x - v|^2` (Borsoi's Eq. 23a).

    With `C`, `K` and `M` as in `vsr.solvers.polyphase`, and a guess `w` at the final `y - A x`::

        m  = p + C^-1 (penalty (v - p) + A' w)
        e  = y - A m - w
        x  = m + K e
        w += damping e / M

    Any guess gives the minimum, except near borders, which the filters do not model. Passing `w`
    from call to call drives `e` to zero, and with it that error and the filters' own.
    """

    def __init__(
        self,
        degradation: Degradation,
        smoothing: Tensor | float,
        penalty: Tensor | float,
        *,
        radius: int,
    ) -> None:
        super().__init__()
        self.degradation, self.smoothing, self.penalty = degradation, smoothing, penalty
        self.inverse = PolyphaseInverse(degradation, smoothing, penalty, radius=radius)
        # A replicated border piles weight on the outer pixels, where a whole step would overshoot.
        size = (_PROBE_SIDE * degradation.scale,) * 2
        inner = replace(degradation, border="circular")
        self.damping = 0.7 * (inner.norm(size) / degradation.norm(size)) ** 2

    def forward(
        self, observed: Tensor, predicted: Tensor, anchor: Tensor, misfit: Tensor | None = None
    ) -> tuple[Tensor, Tensor]:
        """`x` and the next `w`, from `y`, `p`, `v` and `w`. None stands for a `w` of zero."""
        pull = anchor - predicted
        if misfit is not None:
            pull = pull + self.degradation.adjoint(misfit / self.penalty)
            observed = observed - misfit
        mean = predicted + self._low_pass(pull)
        innovation = observed - self.degradation(mean)
        change = self.damping * self.inverse.whiten(innovation)
        return mean + self.inverse(innovation), change if misfit is None else misfit + change

    def _low_pass(self, images: Tensor) -> Tensor:
        """`penalty C^-1`. Mirroring is what the Laplacian's replicated borders amount to."""
        margin, (height, width) = _MARGIN * self.degradation.scale, images.shape[-2:]
        rows, columns = _fast_length(height + 2 * margin), _fast_length(width + 2 * margin)
        padded = mirror_pad(
            images, margin, columns - width - margin, margin, rows - height - margin
        )
        down = torch.fft.fftfreq(rows, 0.5 / math.pi, dtype=images.dtype, device=images.device)
        across = torch.fft.rfftfreq(
            columns, 0.5 / math.pi, dtype=images.dtype, device=images.device
        )
        gain = 1 / (1 + self.smoothing / self.penalty * laplacian_response(down, across) ** 2)
        filtered = torch.fft.irfft2(torch.fft.rfft2(padded) * gain, (rows, columns))
        return filtered[..., margin : margin + height, margin : margin + width]


def _fast_length(least: int) -> int:
    """The next length that is a power of 2 times a small odd number."""
    return min(odd << (math.ceil(least / odd) - 1).bit_length() for odd in (1, 3, 5, 7, 9, 15, 21))
