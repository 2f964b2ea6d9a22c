"""The sums behind `vsr.ops.measures.damage`, in one compiled pass over the pictures."""

import numpy as np
import torch
from torch import Tensor

from vsr.ops.cpu.support.compiled import Floats, as_array, compiled

_f, _u = np.float32, np.uint64


def statistics(frames: Tensor, side: int, cap: float) -> tuple[Tensor, Tensor, Tensor]:
    """For `[B, C, H, W]` in 0..1, what its namesake in `measures.damage` gives."""
    batch, channels, height, width = frames.shape
    blocks = torch.zeros(batch, channels, -(-height // side), -(-width // side))
    down, across = torch.zeros(batch, height), torch.zeros(batch, width)
    for own in zip(*map(as_array, (frames, blocks, down, across)), strict=True):
        _add_up(*own, side, _f(cap))
    return blocks, down[:, 1:] / (channels * width), across[:, 1:] / (channels * height)


@compiled
def _add_up(
    frame: Floats, blocks: Floats, down: Floats, across: Floats, side: int, cap: np.float32
) -> None:
    channels, height, width = frame.shape
    triples, details = np.empty(width + 2, _f), np.empty(width, _f)
    for c in range(channels):
        for top in range(0, height, side):
            details[:] = 0
            bottom = min(top + side, height)
            for y in range(top, bottom):
                above, line = frame[c, max(y - 1, 0)], frame[c, y]
                below, steps = frame[c, min(y + 1, height - 1)], _f(0)
                for x in range(width):
                    triples[x + 1] = above[x] + line[x] + below[x]
                    steps += min(_f(255) * abs(line[x] - above[x]), cap)
                down[y] += steps
                triples[0], triples[width + 1] = triples[1], triples[width]
                for x in range(width):
                    mean = (triples[x] + triples[x + 1] + triples[x + 2]) * _f(1 / 9)
                    details[x] += abs(line[x] - mean)
                for x in range(width - 1):
                    across[x + 1] += min(_f(255) * abs(line[x + 1] - line[x]), cap)
            for left in range(0, width, side):
                right, total = min(left + side, width), _f(0)
                for x in range(left, right):
                    total += details[_u(x)]
                blocks[c, top // side, left // side] = 255 * total / (bottom - top) / (right - left)
