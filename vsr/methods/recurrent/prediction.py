"""What a cell expects of the next frame, from its estimate and the motion."""

from typing import NamedTuple

import torch
from torch import Tensor

from vsr.checks import whole
from vsr.flow import registration
from vsr.ops.degradation import Degradation
from vsr.ops.resize import enlarge
from vsr.ops.warp import warp_blocks

INNOVATION_GAIN = 16  # to about unit size
_MOVING_LEAK = 0.2  # as a share of the leak where nothing moves
_SLOW_MOTION = 0.5  # pixels a frame
_REPEATING_LEAK, _NEAR_REPEATING = 0.08, 0.18  # and how many pixels from such a step it ends
_RESAMPLING_HALO = 5  # the warp, the reduction and the enlargement


class Prediction(NamedTuple):
    """The estimate, moved onto the current frame."""

    flow: Tensor  # registered
    innovation: Tensor
    picture: Tensor
    smooth: Tensor  # its reduction, enlarged again
    kept: Tensor  # [B, 1, H, W]: the share of the memory that has not leaked away


class Predictor:
    """Registers the flow, warps the estimate and compares it with the frame.

    `leak` is the share of the memory that is lost in a frame where nothing moves.
    """

    def __init__(self, scale: int, registrations: int, leak: float) -> None:
        self.scale, self.registrations = scale, whole("registrations", registrations, least=0)
        self.reduce, self.leak = Degradation.resizing(scale), leak
        self.halo = _RESAMPLING_HALO + registration.reach(registrations)

    def __call__(self, frame: Tensor, flow: Tensor, estimate: Tensor, *, leaks: bool) -> Prediction:
        scale = self.scale
        flow = registration.register(frame, estimate, flow, scale=scale, steps=self.registrations)
        picture = warp_blocks(estimate, flow, scale)
        expected = self.reduce(picture)
        innovation = INNOVATION_GAIN * (frame - expected)
        kept = share_kept(flow, self.leak) if leaks else torch.ones_like(frame)
        return Prediction(flow, innovation, picture, enlarge(expected, scale), kept)


def share_kept(flow: Tensor, leak: float) -> Tensor:
    """Lets the memory leak, most where little moves.

    There the flow's errors and the network's own guesses would add up for hundreds of frames.
    Training has no leak, or the network would learn to undo it.
    """
    dx, dy = flow.split(1, 1)
    stillness = 1 - (dx * dx + dy * dy) / _SLOW_MOTION**2
    return 1 - leak * stillness.clamp(min=_MOVING_LEAK)


def share_kept_in_steps(flow: Tensor) -> Tensor:
    """A further leak where the picture moves by whole or half pixels.

    The same samples then come back again and again, and never contradict what lies between them.
    """
    halves = (2 * flow).round()
    distance = (flow - halves / 2).square().sum(1, keepdim=True) / _NEAR_REPEATING**2
    moves = halves.abs().sum(1, keepdim=True).clamp(max=1)
    return 1 - _REPEATING_LEAK * moves * (1 - distance).clamp(min=0)
