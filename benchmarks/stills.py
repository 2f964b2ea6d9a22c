"""What is left without motion: each clip's first frame alone, and repeated, beside the whole clip.

    python benchmarks/stills.py FOOTAGE

The figures are mean PSNR at x4 with bicubic input.
"""

from argparse import ArgumentParser
from pathlib import Path
from statistics import fmean

import torch

import vsr
from vsr.data.batches.shots import to_float
from vsr.data.sets.footage import survey
from vsr.data.stages import to_bytes
from vsr.evaluation.metrics import psnr
from vsr.inference.precision import for_inference
from vsr.inference.streaming import stream
from vsr.media.read.luma import Luma
from vsr.methods import Method
from vsr.ops.degradation import Degradation
from vsr.ops.resize import quantise

SCALE, REPEATS = 4, 12


def score(method: Method, truth: Luma) -> float:
    frames = quantise(Degradation.resizing(SCALE)(to_float(truth)))
    return fmean(map(psnr, to_bytes(torch.cat(list(stream(method, frames)))).numpy(), truth))


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("footage", type=Path)
    parser.add_argument("--method", nargs="+", default=["bicubic", "fast", "quality"])
    options = parser.parse_args()
    clips = [
        clip.read()[:, : clip.height // SCALE * SCALE, : clip.width // SCALE * SCALE]
        for clip in survey([options.footage]).footage
    ]
    views = {
        "alone": [clip[:1] for clip in clips],
        "repeated": [clip[:1].repeat(REPEATS, 0) for clip in clips],
        "moving": clips,
    }
    for name in options.method:
        method = for_inference(
            vsr.load(name, scale=SCALE, degradation="bicubic"), torch.device("cpu")
        )
        means = {key: fmean(score(method, each) for each in view) for key, view in views.items()}
        print(f"{name:10}", ", ".join(f"{key} {mean:.2f} dB" for key, mean in means.items()))


if __name__ == "__main__":
    main()
