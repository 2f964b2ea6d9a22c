"""One crop followed through a shot, to and fro, for as many windows as are asked of it."""

import threading
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np
import torch
from numpy.typing import NDArray

from vsr.data.batches.shots import EstimateFlow, Shot
from vsr.data.synthetic.scenes import texture
from vsr.media.read.luma import Luma
from vsr.ops.measures.damage import Damage

Scalar = TypeVar("Scalar", bound=np.generic)

_FOLLOWING_SHARE = 0.8


class CropSequence:
    """A randomly placed, flipped and timed view of a shot.

    Time runs from 0 without end, turning round at the shot's first and last frames. With `follow`
    the crop usually moves with the scene in whole pixels: a small fixed crop would lose its
    content within a few frames, which a whole picture does not. `frozen_share` of sequences stay on
    one frame, as slides and paused video do. `crop` None takes whole frames.
    """

    def __init__(
        self,
        shot: Shot,
        rng: np.random.Generator,
        *,
        crop: int | None,
        estimate: EstimateFlow,
        follow: bool,
        frozen_share: float = 0.0,
        mirror: bool = True,
    ) -> None:
        self.shot, self.estimate = shot, estimate
        length, height, width = shot.frames.shape
        self.size = np.array([crop or height, crop or width])
        self.slack = np.array([height, width]) - self.size
        self.period = max(2 * length - 2, 1)
        self.phase = int(rng.integers(self.period))
        self.pace = int(rng.random() >= frozen_share)
        self.flip_rows, self.flip_columns, transpose = (rng.random(3) < 0.5) & [
            mirror,
            mirror,
            True,
        ]
        self.transpose = transpose and crop is not None
        self.follow = follow and rng.random() < _FOLLOWING_SHARE
        opening = shot.frames[self._index(0)]
        corners = rng.integers(self.slack + 1, size=(2, 2))
        self._lock = threading.Lock()
        self._corners = [max(corners, key=lambda corner: texture(self._cut(opening, corner)))]

    def frames(self, times: Sequence[int]) -> Luma:
        """Low-resolution crops, `[T, H, W]`."""
        return self._crops(self.shot.frames.__getitem__, times)

    def truth(self, times: Sequence[int]) -> Luma:
        """The true crops for `frames`."""
        return self._crops(self.shot.truth.__getitem__, times)

    def damage(self, times: Sequence[int]) -> Damage:
        """That of `frames`."""
        whole = Damage(*(each[list(map(self._index, times))] for each in self.shot.damage))
        top, left = torch.from_numpy(np.stack([self._corner(time) for time in times], 1))
        height, width = map(int, self.size)
        damage = whole.cropped(top, left).flipped(
            height if self.flip_rows else None, width if self.flip_columns else None
        )
        return damage.transposed() if self.transpose else damage

    def flow(self, first: int, second: int) -> NDArray[np.float32]:
        """The flow `[2, H, W]` between the crops at two times."""
        whole = self.shot.flow(self._index(first), self._index(second), self.estimate)
        factor = whole.shape[-1] // self.shot.frames.shape[-1]
        moved = (self._corner(second) - self._corner(first))[::-1] * factor
        flow = self._cut(whole, self._corner(first)) - moved.astype(np.float32)[:, None, None]
        flow *= np.array([-1 if self.flip_columns else 1, -1 if self.flip_rows else 1])[
            :, None, None
        ]
        return self._orient(flow[::-1] if self.transpose else flow)

    def _index(self, time: int) -> int:
        place = (self.phase + self.pace * time) % self.period
        return min(place, self.period - place)

    def _corner(self, time: int) -> NDArray[np.int64]:
        with self._lock:
            while self.follow and len(self._corners) <= time:
                now, corner = len(self._corners), self._corners[-1]
                whole = self.shot.flow(self._index(now), self._index(now - 1), self.estimate)
                factor = whole.shape[-1] / self.shot.frames.shape[-1]
                drift = (
                    self._cut(whole, corner)[::-1, ::4, ::4].astype(np.float32).mean((1, 2))
                    / factor
                )
                self._corners.append((corner - drift.round().astype(np.int64)).clip(0, self.slack))
        return np.asarray(self._corners[time if self.follow else 0])

    def _crops(self, picture: Callable[[int], Luma], times: Sequence[int]) -> Luma:
        crops = [self._cut(picture(self._index(time)), self._corner(time)) for time in times]
        return self._orient(np.stack(crops))

    def _cut(self, planes: NDArray[Scalar], corner: NDArray[np.int64]) -> NDArray[Scalar]:
        factor = planes.shape[-1] // self.shot.frames.shape[-1]
        (top, left), (bottom, right) = corner * factor, (corner + self.size) * factor
        return planes[..., top:bottom, left:right]

    def _orient(self, planes: NDArray[Scalar]) -> NDArray[Scalar]:
        flipped = planes[..., :: -1 if self.flip_rows else 1, :: -1 if self.flip_columns else 1]
        return flipped.swapaxes(-1, -2) if self.transpose else flipped
