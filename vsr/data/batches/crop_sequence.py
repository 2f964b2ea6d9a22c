"""One crop followed through a shot, for as many windows as are asked of it."""

import threading
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vsr.data.batches.cutting import Orientation
from vsr.data.batches.playback import Playback
from vsr.data.batches.shots import EstimateFlow, Shot
from vsr.data.synthetic.scenes import texture
from vsr.media.read.luma import Luma

_FOLLOWING_SHARE = 0.8


class CropSequence:
    """A randomly placed and flipped view of a shot.

    Time runs from 0 without end, through the shot's frames as `playback` says. With `follow` the
    crop usually moves with the scene in whole pixels: a small fixed crop would lose its content
    within a few frames, which a whole picture does not. `crop` None takes whole frames.

    `frames`, `truth` and `flow` read one sequence. `Windows` reads a batch of them on any device.
    """

    def __init__(
        self,
        shot: Shot,
        rng: np.random.Generator,
        *,
        crop: int | None,
        estimate: EstimateFlow,
        follow: bool,
        playback: Playback | None = None,
        mirror: bool = True,
        turned_share: float = 1.0,
    ) -> None:
        self.shot, self.estimate, self.playback = shot, estimate, playback or Playback()
        height, width = shot.frames.shape[-2:]
        self.size = np.array([crop or height, crop or width])
        self.slack = np.array([height, width]) - self.size
        turn = shot.orientation or Orientation.draw(rng, turned_share)
        self.flip_rows, self.flip_columns = turn.flip_rows and mirror, turn.flip_columns and mirror
        self.transpose = turn.transpose and crop is not None
        self.orientation = Orientation(self.flip_rows, self.flip_columns, self.transpose)
        self.follow = follow and rng.random() < _FOLLOWING_SHARE
        opening = shot.frames[self._index(0)]
        opening = opening[1] if opening.ndim == 3 else opening  # green stands for the picture
        self._step = 1 if shot.chroma is None else 2  # a crop holds whole samples of chroma
        corners = self._step * rng.integers(self.slack // self._step + 1, size=(2, 2))
        self._lock = threading.Lock()
        self._corners = [max(corners, key=lambda corner: texture(self.cut(opening, *corner)))]

    def place(self, time: int) -> tuple[int, int, int]:
        """The shot's frame at `time`, and the crop's top and left in it."""
        top, left = self._corner(time).tolist()
        return self._index(time), top, left

    def cut(self, planes: Any, top: int, left: int) -> Any:
        """The crop at that place, from an array or a tensor that covers the frame at any scale."""
        height, width = self.size.tolist()
        top, bottom, left, right = (
            side * planes.shape[-1] // self.shot.frames.shape[-1]
            for side in (top, top + height, left, left + width)
        )
        return planes[..., top:bottom, left:right]

    def frames(self, times: Sequence[int]) -> Luma:
        """Low-resolution crops, `[T, H, W]`."""
        return self._crops(self.shot.frames.__getitem__, times)

    def truth(self, times: Sequence[int]) -> Luma:
        """The true crops for `frames`."""
        return self._crops(self.shot.truth.__getitem__, times)

    def flow(self, first: int, second: int) -> NDArray[np.float32]:
        """The flow `[2, H, W]` between the crops at two times."""
        whole = self.shot.flow(self._index(first), self._index(second), self.estimate)
        factor = whole.shape[-1] // self.shot.frames.shape[-1]
        moved = (self._corner(second) - self._corner(first))[::-1] * factor
        flow = self.cut(whole, *self._corner(first)) - moved.astype(np.float32)[:, None, None]
        flow *= np.array([-1 if self.flip_columns else 1, -1 if self.flip_rows else 1])[
            :, None, None
        ]
        return self.orientation.of(flow, flow=True)

    def _index(self, time: int) -> int:
        return self.playback.frame(time, len(self.shot.frames))

    def _corner(self, time: int) -> NDArray[np.int64]:
        with self._lock:
            while self.follow and len(self._corners) <= time:
                now, corner = len(self._corners), self._corners[-1]
                whole = self.shot.flow(self._index(now), self._index(now - 1), self.estimate)
                factor = whole.shape[-1] / self.shot.frames.shape[-1]
                drift = (
                    self.cut(whole, *corner)[::-1, ::4, ::4].astype(np.float32).mean((1, 2))
                    / factor
                )
                moved = self._step * (drift / self._step).round().astype(np.int64)
                self._corners.append((corner - moved).clip(0, self.slack))
        return np.asarray(self._corners[time if self.follow else 0])

    def _crops(self, picture: Callable[[int], Luma], times: Sequence[int]) -> Luma:
        crops = [self.cut(picture(self._index(time)), *self._corner(time)) for time in times]
        return self.orientation.of(np.stack(crops))
