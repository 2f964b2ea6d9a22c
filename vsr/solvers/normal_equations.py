"""The linear system behind Borsoi's filters, applied exactly, borders included."""

from dataclasses import dataclass

from torch import Tensor

from vsr.ops.degradation import Degradation
from vsr.ops.laplacian import laplacian


@dataclass(frozen=True)
class NormalEquations:
    """`T = A'A + smoothing S'S + penalty I` on `[B, 1, H, W]`.

    `A` is the degradation and `S` the Laplacian. This is the left side of Eq. 7 of Borsoi (2019),
    and with a penalty of `1 / lambda_1`, of Eq. 23a.
    """

    degradation: Degradation
    smoothing: float
    penalty: float = 0.0

    def __call__(self, images: Tensor) -> Tensor:
        mapped = self.degradation.adjoint(self.degradation(images))
        mapped = mapped.add(laplacian(laplacian(images)), alpha=self.smoothing)
        return mapped.add(images, alpha=self.penalty) if self.penalty else mapped
