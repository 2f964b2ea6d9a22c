"""One window from each of several crop sequences, as the tensors of a batch."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor

from vsr.data.batches.crop_sequence import CropSequence
from vsr.data.batches.cutting import Array, Cutter, damage_of_crops
from vsr.data.batches.shots import Shot
from vsr.media.read.luma import Luma


class Windows:
    """Each sequence at its own `times`. All have as many times, and crops of one size."""

    def __init__(
        self, sequences: Sequence[CropSequence], times: Sequence[Sequence[int]], cutter: Cutter
    ) -> None:
        self.sequences, self.cutter = sequences, cutter
        self.size: list[int] = sequences[0].size.tolist()
        self.turns = [each.orientation for each in sequences]
        #: By row and time: the shot's frame, and the crop's top and left.
        self.places = [
            list(map(each.place, own)) for each, own in zip(sequences, times, strict=True)
        ]

    def frames(self) -> Tensor:
        """The low-resolution crops, `[B, T, C, H, W]` in 0..1."""
        return self._pictures(lambda shot: shot.frames, slice(None))

    def truth(self, first: int, count: int) -> Tensor:
        """The true crops for `count` of those frames."""
        return self._pictures(lambda shot: shot.truth, slice(first, first + count))

    def chroma(self) -> Tensor:
        """That of `frames`, `[B, T, 2, h, w]`, from shots that are 4:2:0."""
        return self._crops(lambda shot: shot.chroma, slice(None))

    def true_chroma(self, first: int, count: int) -> Tensor:
        """That of `truth`."""
        return self._crops(lambda shot: shot.true_chroma, slice(first, first + count))

    def damage(self) -> Tensor:
        """The stacked damage of each of `frames`, `[B, T, 5]`, on the host."""
        places = torch.tensor(self.places)
        whole = [
            each.shot.damage.stacked()[indices]
            for each, indices in zip(self.sequences, places[..., 0], strict=True)
        ]
        return damage_of_crops(torch.stack(whole), places[..., 1:], self.size, self.turns)

    def flows(self, pairs: Sequence[tuple[int, int]]) -> Tensor:
        """The flows `[B, P, 2, H, W]` between these pairs of `frames`."""
        rows = [
            [self._flow(each, places[first], places[second][0]) for first, second in pairs]
            for each, places in zip(self.sequences, self.places, strict=True)
        ]
        flows = self.cutter.stack(rows, self.turns, flow=True).float()
        # A crop that follows the scene takes its own movement out of the flow.
        corners, (first, second) = np.array(self.places)[..., :0:-1], np.array(pairs).T
        moved = (corners[:, second] - corners[:, first]) * (flows.shape[-1] // self.size[1])
        turns = np.array(self.turns)[:, None]
        signs = np.broadcast_to(1 - 2 * turns[..., 1::-1], moved.shape)
        terms = np.stack([moved, signs]).astype(np.float32)
        terms = np.where(turns[..., 2:], terms[..., ::-1], terms)
        movement, sign = self.cutter.sent(terms)[..., None, None]
        return flows.sub_(movement).mul_(sign)

    def _pictures(self, of: Callable[[Shot], Luma], times: slice) -> Tensor:
        return self._crops(of, times).div_(255).unsqueeze(-3).flatten(2, -3)

    def _crops(self, of: Callable[[Shot], Any], times: slice) -> Tensor:
        rows = []
        for each, places in zip(self.sequences, self.places, strict=True):
            clip = self.cutter.held(of(each.shot))
            rows.append([each.cut(clip[index], top, left) for index, top, left in places[times]])
        return self.cutter.stack(rows, self.turns).float()

    def _flow(self, sequence: CropSequence, place: tuple[int, int, int], second: int) -> Array:
        first, top, left = place
        whole = sequence.shot.flow(first, second, sequence.estimate)
        return sequence.cut(self.cutter.held(whole), top, left)
