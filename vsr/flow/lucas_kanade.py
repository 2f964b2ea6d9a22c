"""Dense Lucas-Kanade flow (1981), coarse to fine: the fast estimator for any device."""

from torch import Tensor

from vsr.errors import SettingError
from vsr.flow.pyramid import CoarseToFine, Constraint, solve_normal_equations
from vsr.ops.degradation import Degradation
from vsr.ops.resampling.kernels import gaussian

_OUTLIER = 4.0  # residuals beyond this many levels count as absolute errors, not squared ones


class LucasKanade(CoarseToFine):
    """Fits one motion to a Gaussian window of `sigma` pixels around each pixel, in closed form.

        flow = argmin  window * (robust weight * residual^2)  +  damping |flow - window * start|^2

    The damping leaves flat regions with the smoothed flow of the coarser level.
    """

    def __init__(
        self,
        *,
        sigma: float = 1.5,
        damping: float = 2.0,
        levels: int = 6,
        finest_scale: int = 0,
        warps: int = 1,
        reach: int = 6,
    ) -> None:
        super().__init__(levels=levels, finest_scale=finest_scale, warps=warps, reach=reach)
        if not damping > 0:
            raise SettingError(f"Lucas-Kanade needs a positive damping, got {damping}")
        gaussian(sigma)
        self.sigma, self.damping = sigma, damping

    def solve(self, constraint: Constraint, flow: Tensor, first: Tensor) -> Tensor:
        window = Degradation.gaussian(1, self.sigma)
        weight = (1 + (constraint.residual(flow) / _OUTLIER).square()).rsqrt()
        sums = window(constraint.products() * weight)
        return solve_normal_equations(sums, window(flow), self.damping)
