"""What the feed-forward methods share: a sliding window, brought onto its centre frame's grid."""

from abc import abstractmethod

import torch
from torch import Tensor

from vsr.errors import SettingError
from vsr.flow import FlowEstimator
from vsr.methods.contract import Method, Network, State
from vsr.ops.resize import enlarge

#: Differences between frames, and the detail to be added, are this much smaller than pictures.
DETAIL_GAIN = 8.0
_RESAMPLING_HALO = 4


def centred(pictures: Tensor) -> Tensor:
    """From 0..1 to the -1..1 that the networks see."""
    return 2 * pictures - 1


class SlidingWindow(Method):
    """Compensates the motion of `frames` frames, stacks them, and gives them to a network.

    Args:
        frames: An odd number.
        centre_only: The papers' control: copies of the centre frame, with no motion.
        relative: The network sees each neighbour as its difference from the enlarged centre frame
            at the same place. That difference is all that the neighbour adds, and a network that
            has to find it by itself needs far longer to train.
        residual: The network's output is added to the enlarged centre frame.
    """

    def __init__(
        self,
        network: Network,
        *,
        scale: int,
        flow: FlowEstimator | None,
        frames: int,
        centre_only: bool,
        relative: bool,
        residual: bool = True,
    ) -> None:
        super().__init__(scale=scale, flow=flow)
        self.network = network.to(memory_format=torch.channels_last)  # type: ignore[call-overload]
        self.centre_only, self.relative, self.residual = centre_only, relative, residual
        #: Where the centre frame goes among the stacked frames.
        self.centre_slot = frames // 2
        self.offsets = [n for n in range(-(frames // 2), frames // 2 + 1) if n]
        self.before = self.after = 0 if centre_only else frames // 2
        self.halo = -(-network.halo // scale) + _RESAMPLING_HALO

    @abstractmethod
    def centre_planes(self, centre: Tensor, enlarged: Tensor) -> Tensor:
        """What the network sees of the centre frame: `[B, C, scale * h, scale * w]`."""

    @abstractmethod
    def neighbour_planes(self, neighbour: Tensor, flow: Tensor, enlarged: Tensor) -> Tensor:
        """The same for another `[B, C, h, w]` frame. `enlarged` is still the centre frame."""

    def flow_pairs(self, length: int) -> list[tuple[int, int]]:
        centres = [] if self.centre_only else range(self.before, length - self.after)
        return [(centre, centre + offset) for centre in centres for offset in self.offsets]

    def forward(
        self, frames: Tensor, flows: Tensor | None = None, state: State | None = None
    ) -> tuple[Tensor, State]:
        context = self.before + self.after
        if frames.ndim != 5 or frames.shape[2] != self.frame_channels or frames.shape[1] <= context:
            shape = f"[B, T > {context}, {self.frame_channels}, H, W]"
            raise ValueError(f"expected {shape}, got {tuple(frames.shape)}")
        count = frames.shape[1] - context
        flows = self.estimate_flows(frames) if flows is None else flows

        def frames_at(offset: int) -> Tensor:
            return frames.narrow(1, self.before + offset, count).flatten(0, 1)

        centre = frames_at(0)
        enlarged = enlarge(centre, self.scale)
        if flows is None:
            still = centre.new_zeros(len(centre), 2, *centre.shape[-2:])
            planes = [self.neighbour_planes(centre, still, enlarged) for _ in self.offsets]
        else:
            each = flows.unflatten(1, (count, -1)).flatten(0, 1).unbind(1)
            planes = [
                self.neighbour_planes(frames_at(offset), flow, enlarged)
                for offset, flow in zip(self.offsets, each, strict=True)
            ]
        planes.insert(self.centre_slot, self.centre_planes(centre, enlarged))
        output = self.network(torch.cat(planes, 1))
        result = enlarged + output / DETAIL_GAIN if self.residual else (output + 1) / 2
        return result.unflatten(0, (-1, count)), ()


def check_frames(frames: int) -> int:
    """`frames`, if a window of that many has a centre."""
    if not isinstance(frames, int) or not 1 <= frames <= 31 or frames % 2 == 0:
        raise SettingError(f"frames must be an odd number from 1 to 31, got {frames}")
    return frames
