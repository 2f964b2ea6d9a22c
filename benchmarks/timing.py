"""What the speed benchmarks share: a test clip, and fair timing on a noisy machine."""

import time
from collections.abc import Callable, Mapping
from pathlib import Path

import cv2
import numpy as np
import torch

from vsr.cli.diagnostics.machine import describe
from vsr.data.sets.footage import survey
from vsr.media.read.luma import Luma
from vsr.methods import Method, Network

#: 480x270 to 1080p at x4.
TRUE_SIZE = (1080, 1920)


def full_hd_clip(footage: Path, frames: int) -> Luma:
    """The largest clip under `footage`, mirrored outwards to 1080p and run to and fro."""
    clip = max(survey([footage]).footage, key=lambda each: each.width * each.height).read(0, frames)
    there_and_back = np.concatenate([clip, clip[-2:0:-1]])
    cut = there_and_back[np.arange(frames) % len(there_and_back), : TRUE_SIZE[0], : TRUE_SIZE[1]]
    below, right = (full - side for full, side in zip(TRUE_SIZE, cut.shape[1:], strict=True))
    grown = [cv2.copyMakeBorder(frame, 0, below, 0, right, cv2.BORDER_REFLECT) for frame in cut]
    return np.stack(grown).astype(np.uint8)


def best_seconds(
    calls: Mapping[str, Callable[[], object]],
    rounds: int,
    clock: Callable[[], float] = time.perf_counter,
) -> dict[str, float]:
    """Each call's best time. They take turns, so a slow spell hits them all alike."""
    best = dict.fromkeys(calls, float("inf"))
    for _ in range(rounds):
        for name, call in calls.items():
            started = clock()
            call()
            best[name] = min(best[name], clock() - started)
    return best


def machine() -> str:
    """The processor, and the threads and precision in use."""
    return describe(torch.device("cpu"))


def network_call(method: Method, frames: torch.Tensor) -> tuple[Network, torch.Tensor]:
    """The method's network, and the input that it gets for `frames`."""
    network = next(module for module in method.modules() if isinstance(module, Network))
    inputs: list[torch.Tensor] = []
    with network.register_forward_pre_hook(lambda _, arguments: inputs.extend(arguments)):
        method(frames)
    return network, inputs[-1]
