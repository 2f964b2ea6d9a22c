"""Does the recurrent state drift? 600 frames with no reset, still or slowly panning.

    python benchmarks/stability.py FOOTAGE

The first frame of each clip is filmed. The last 20 frames are scored twice: after the whole run,
and after a restart 10 frames before them. The difference comes from the state alone.
"""

import argparse
from pathlib import Path
from statistics import fmean

import cv2
import numpy as np
import torch

import vsr
from vsr.catalog.degradations import make_degrader
from vsr.data.batches.shots import to_float
from vsr.data.sets.footage import survey
from vsr.data.stages import to_bytes
from vsr.evaluation.metrics import psnr
from vsr.inference.precision import for_inference
from vsr.inference.streaming import stream
from vsr.media.read.luma import Luma
from vsr.methods import Method

FRAMES, WARM_UP, SCORED, SIDE = 600, 10, 20, 128
# Speed in output pixels a frame, and degradation.
SCENES = [
    (0.0, "bicubic"),
    (0.0, "bicubic:variance=1"),
    (0.1, "h264"),
    (0.4, "bicubic"),
    (0.8, "bicubic"),
]


def pan(picture: Luma, speed: float) -> Luma:
    """A straight pan that ends on the middle of the picture."""
    end = (np.array(picture.shape[::-1]) - SIDE) // 2
    corners = end - speed * np.outer(np.arange(FRAMES)[::-1], (0.8, 0.6))
    flags = cv2.INTER_CUBIC | cv2.WARP_INVERSE_MAP
    views = [
        cv2.warpAffine(picture, np.c_[np.eye(2), xy], (SIDE, SIDE), None, flags, cv2.BORDER_REFLECT)
        for xy in corners
    ]
    return np.stack(views).astype(np.uint8)


def fall(method: Method, truth: Luma, degradation: str) -> float:
    """In dB; negative where the long run is the better one."""
    frames = make_degrader(degradation, method.scale)(to_float(truth), np.random.default_rng(0))

    def score(start: int) -> float:
        enlarged = list(stream(method, frames[start:], detect_cuts=False, overlap=False))[-SCORED:]
        return fmean(map(psnr, to_bytes(torch.cat(enlarged)).numpy(), truth[-SCORED:]))

    return score(FRAMES - SCORED - WARM_UP) - score(0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("footage", type=Path)
    parser.add_argument("--method")
    parser.add_argument("--weights", default="general")
    parser.add_argument("--scale", type=int)
    arguments = parser.parse_args()
    plain = vsr.load(arguments.method, scale=arguments.scale, weights=arguments.weights)
    method = for_inference(plain, torch.device("cpu"))
    pictures = [clip.read(0, 1)[0] for clip in survey([arguments.footage]).footage]
    for speed, degradation in SCENES:
        falls = [fall(method, pan(picture, speed), degradation) for picture in pictures]
        each = ", ".join(f"{value:+.2f}" for value in falls)
        print(f"{speed} px, {degradation}: falls by {fmean(falls):+.2f} dB ({each})", flush=True)


if __name__ == "__main__":
    main()
