"""RAFT (Teed and Deng, 2020), through torchvision."""

import threading
from typing import Self

from torch import Tensor
from torch.nn import functional

from vsr.errors import SettingError, WeightsError
from vsr.flow.contract import FlowEstimator

_STRIDE, _LEAST_SIDE = 8, 128
# torchvision keeps the correlation volume in the module, so calls must not overlap.
_ONE_AT_A_TIME = threading.Lock()


class Raft(FlowEstimator):
    """The large or the `small` RAFT. Its memory grows with the square of the number of pixels."""

    def __init__(self, *, small: bool = False, iterations: int = 12) -> None:
        from torchvision.models import optical_flow  # slow to import, and seldom needed

        super().__init__()
        if iterations < 1:
            raise SettingError(f"RAFT needs at least one iteration, got {iterations}")
        self.small, self.iterations = small, iterations
        self.network = (optical_flow.raft_small if small else optical_flow.raft_large)().eval()

    def download(self) -> dict[str, Tensor]:
        """torchvision's weights for `network`, which torch fetches once and then keeps."""
        from torchvision.models import optical_flow

        choices = optical_flow.Raft_Small_Weights if self.small else optical_flow.Raft_Large_Weights
        try:
            return dict(choices.DEFAULT.get_state_dict(check_hash=True, weights_only=True))
        except (OSError, RuntimeError) as error:
            raise WeightsError(
                f"cannot download RAFT's weights ({error}); fetch {choices.DEFAULT.url} "
                "yourself and give it as flow.weights=FILE"
            ) from error

    def train(self, mode: bool = True) -> Self:
        """Batch normalisation keeps its statistics, as is usual when RAFT is fine-tuned."""
        self.training = mode
        return self

    def forward(self, first: Tensor, second: Tensor) -> Tensor:
        height, width = first.shape[-2:]
        right, below = (max(-side % _STRIDE, _LEAST_SIDE - side) for side in (width, height))
        pair = [
            functional.pad(2 * frame - 1, [0, right, 0, below], "replicate").expand(-1, 3, -1, -1)
            for frame in (first, second)
        ]
        with _ONE_AT_A_TIME:
            flows = self.network(*pair, num_flow_updates=self.iterations)
        return flows[-1][..., :height, :width]
