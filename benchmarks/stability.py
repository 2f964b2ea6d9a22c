"""Does the recurrent state drift? PSNR over 600 frames with no reset, still or slowly panning.

    python benchmarks/stability.py FOOTAGE

The first frame of each clip is filmed. The pan goes round a circle, so that every lap shows the
same frames and a change in PSNR comes from the state alone. The fall is from the best lap to the
last one; for a still camera it is from the best frame to the last.
"""

import argparse
from itertools import cycle, islice
from pathlib import Path

import cv2
import numpy as np
import torch

import vsr
from vsr.api.degradations import make_degrader
from vsr.data.footage import survey
from vsr.data.shots import to_float
from vsr.data.stages import to_bytes
from vsr.evaluation.metrics import psnr
from vsr.inference.precision import tune
from vsr.inference.streaming import stream
from vsr.media.luma import Luma
from vsr.methods import Method

FRAMES, LAP, SIDE = 600, 100, 192
CASES = [
    ("general", 2, "bicubic"),
    ("general", 2, "h264"),
    ("general", 4, "h264"),
    ("bicubic", 4, "bicubic"),
]


def lap(picture: Luma, speed: float) -> Luma:
    """One lap at `speed` output pixels a frame."""
    angles = np.linspace(0, 2 * np.pi, LAP, endpoint=False)
    corners = speed * LAP / (2 * np.pi) * np.c_[np.cos(angles), np.sin(angles)]
    corners += (np.array(picture.shape[::-1]) - SIDE) // 2
    flags = cv2.INTER_CUBIC | cv2.WARP_INVERSE_MAP
    views = [
        cv2.warpAffine(picture, np.c_[np.eye(2), xy], (SIDE, SIDE), flags=flags) for xy in corners
    ]
    return np.stack(views).astype(np.uint8)


def fall(method: Method, truth: Luma, degradation: str, span: int) -> float:
    """How far the mean PSNR of the last `span` frames is below that of the best such span."""
    frames = make_degrader(degradation, method.scale)(to_float(truth), np.random.default_rng(0))
    if span == 1:
        frames = frames[-1:]  # a codec's first frames differ, even of a still picture
    enlarged = stream(method, islice(cycle(frames), FRAMES), detect_cuts=False)
    scores = [psnr(to_bytes(frame[0]).numpy(), true) for frame, true in zip(enlarged, cycle(truth))]
    means = np.reshape(scores, (-1, span)).mean(1)
    return float(means.max() - means[-1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("footage", type=Path)
    pictures = [clip.read(0, 1)[0] for clip in survey([parser.parse_args().footage]).footage]
    print("Largest fall over the clips, in dB")
    for weights, scale, degradation in CASES:
        method = tune(vsr.load("fast", scale=scale, weights=weights), torch.device("cpu"))
        for name, speed, span in (("still", 0.0, 1), ("panning", 0.3, LAP)):
            falls = [fall(method, lap(picture, speed), degradation, span) for picture in pictures]
            print(f"{weights} x{scale}, {degradation} input, {name}: {max(falls):.3f}", flush=True)


if __name__ == "__main__":
    main()
