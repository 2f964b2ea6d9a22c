"""Pairs of frames whose motion is known exactly, for training and checking flow estimators."""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from vsr.data.batches.shots import to_float
from vsr.data.cache import Cache
from vsr.data.stages import Degrader
from vsr.data.synthetic.distributions import log_uniform
from vsr.data.synthetic.scenes import Scenes
from vsr.errors import SettingError
from vsr.media.read.luma import Luma
from vsr.ops.resize import quantise, resize
from vsr.ops.warp import warp

_MARGIN = 16  # of picture around a frame, for motion to bring into view
_SLOWEST = 0.1
_STILL_SHARE, _LAYERED_SHARE = 0.05, 0.4
_PICTURE, _PAIR = range(2)  # separate random streams


class Pairs(NamedTuple):
    """Frames `[B, 1, H, W]`, and the flow with `first(p) = second(p + flow(p))`."""

    first: Tensor
    second: Tensor
    flow: Tensor


class MotionSampler:
    """Moves pictures from `scenes` by small, smooth motions, some under a second moving layer.

    A batch is a pure function of the seed and the step.

    Args:
        side: Of the frames.
        speed: The typical motion of a pair is drawn from 0.1 up to this many pixels, log-uniformly.
        enlarged_share: Of the pairs that are degraded and enlarged again, as JUBW's flow sees them.
        pool_size: How many pictures are in use at a time.
        reuse: About how many pairs are made from each.
    """

    def __init__(
        self,
        scenes: Scenes,
        degrader: Degrader,
        *,
        seed: int = 0,
        batch_size: int = 8,
        side: int = 128,
        speed: float = 6.0,
        enlarged_share: float = 0.7,
        pool_size: int = 400,
        reuse: float = 40,
    ) -> None:
        if min(batch_size, pool_size, reuse) < 1 or speed < _SLOWEST:
            raise SettingError(
                f"batch_size, pool_size and reuse must be >= 1, and speed >= {_SLOWEST}"
            )
        self.scenes, self.degrader, self.seed = scenes, degrader, seed
        self.batch_size, self.side, self.speed = batch_size, side, speed
        self.enlarged_share, self.pool_size, self.reuse = enlarged_share, pool_size, reuse
        #: Each training process draws its own samples.
        self.rank = 0
        self._pictures = Cache(self._make_picture, pool_size + batch_size)

    def sample(self, step: int) -> Pairs:
        """The batch of one step."""
        rng = np.random.default_rng([self.seed, self.rank, _PAIR, step])
        oldest = int(step * self.batch_size / self.reuse)
        pairs = [self._pair(rng, oldest) for _ in range(self.batch_size)]
        return Pairs(*(torch.cat(parts) for parts in zip(*pairs, strict=True)))

    def _pair(self, rng: np.random.Generator, oldest: int) -> Pairs:
        first, second, flow = self._moved(self._picture(rng, oldest), rng)
        if rng.random() < _LAYERED_SHARE:
            picture = self._picture(rng, oldest)
            blobs = _smooth_field(rng, picture.shape[-1], cells=5)[:, :1]
            opacity = ((blobs - rng.uniform(0, 0.8)) * 40).clamp(0, 1)
            layer = self._moved(torch.cat([picture, opacity]), rng)
            first = first.lerp(layer.first[:1], layer.first[1:].clamp(0, 1))
            second = second.lerp(layer.second[:1], layer.second[1:])
            flow = torch.where(layer.first[1:] > 0.5, layer.flow, flow)
        frames = torch.cat([first, second])
        if rng.random() < self.enlarged_share:
            frames = self.degrader.operator.interpolate(self.degrader(frames, rng))
        else:
            noise = torch.from_numpy(rng.standard_normal(tuple(frames.shape), np.float32))
            frames = quantise(frames + noise * (rng.uniform(0, 2) / 255))
        return Pairs(frames[:1], frames[1:], flow)

    def _moved(self, pictures: Tensor, rng: np.random.Generator) -> Pairs:
        """Every one of `pictures` under one motion: a drift, an affine change and a deformation."""
        side = pictures.shape[-1]
        speed = log_uniform(rng, _SLOWEST, self.speed)
        ramp = torch.linspace(-1, 1, side)
        terms = rng.normal(0, [[1.0], [0.3], [0.3]], (3, 2)).astype(np.float32)
        drift, across, down = torch.from_numpy(terms)[..., None, None]
        flow = drift + across * ramp + down * ramp[:, None]
        flow = flow + _smooth_field(rng, side, cells=4) * rng.uniform(0, 0.3)
        flow *= speed * (rng.random() >= _STILL_SHARE)
        first = warp(pictures, flow.expand(len(pictures), -1, -1, -1), "bicubic")
        inner = slice(_MARGIN, -_MARGIN)
        return Pairs(*(each[..., inner, inner] for each in (first, pictures, flow)))

    def _picture(self, rng: np.random.Generator, oldest: int) -> Tensor:
        picture = self._pictures[oldest + int(rng.integers(self.pool_size))]
        return to_float(np.ascontiguousarray(np.rot90(picture, int(rng.integers(4)))))[None]

    def _make_picture(self, number: int) -> Luma:
        rng = np.random.default_rng([self.seed, self.rank, _PICTURE, number])
        side = self.side + 2 * _MARGIN
        picture = self.scenes.draw(rng, frames=1, side=side, scale=1)[0]
        return np.pad(picture, [(0, side - length) for length in picture.shape], "reflect")


def _smooth_field(rng: np.random.Generator, side: int, *, cells: int) -> Tensor:
    coarse = rng.standard_normal((1, 2, cells, cells), np.float32)
    return resize(torch.from_numpy(coarse), (side, side))
