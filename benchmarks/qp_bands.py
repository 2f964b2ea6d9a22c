"""The weights of `fast` at x2 against the input's quantiser: does a band still help?

python benchmarks/qp_bands.py open/val/ val/
"""

from argparse import ArgumentParser
from pathlib import Path
from statistics import fmean

import numpy as np
import torch

from vsr.api.load import load
from vsr.catalog.bands import band_in_name
from vsr.catalog.degradations import make_degrader
from vsr.catalog.shipped import GENERAL, shipped_weights
from vsr.data.batches.shots import Shot, to_float
from vsr.data.sets.footage import survey
from vsr.data.stages import to_bytes
from vsr.evaluation.metrics import psnr
from vsr.inference.precision import for_inference
from vsr.inference.streaming import stream
from vsr.methods import Method

INPUTS = ["h264:qp=10", "hevc:qp=17", "h264:crf=18", "h264:qp=25", "h264:crf=23", "h264:qp=35"]


def score(method: Method, shot: Shot) -> float:
    results = stream(method, to_float(shot.frames), overlap=False, quantisers=shot.quantisers)
    return fmean(map(psnr, to_bytes(torch.cat(list(results))).numpy(), shot.truth))


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("folders", type=Path, nargs="+", help="true clips")
    parser.add_argument("--input", nargs="+", default=INPUTS, metavar="DEGRADATION")
    parser.add_argument("--side", type=int, default=248, help="of the crop in each clip's middle")
    parser.add_argument("--frames", type=int, default=8)
    options = parser.parse_args()
    clips = []
    for clip in survey(options.folders, least_side=options.side).footage:
        top, left = (clip.height - options.side) // 2, (clip.width - options.side) // 2
        frames = clip.read(0, options.frames)
        clips.append(frames[:, top : top + options.side, left : left + options.side])
    others = [each.name for each in shipped_weights("fast") if band_in_name(each.name)]
    methods = {
        name: for_inference(load("fast", scale=2, weights=name), torch.device("cpu"))
        for name in [GENERAL, *others]
    }
    print("Input", *others, sep=" | ")
    for spec in options.input:
        shots = [Shot(truth, make_degrader(spec, 2), np.random.default_rng(0)) for truth in clips]
        scores = {name: np.array([score(each, s) for s in shots]) for name, each in methods.items()}
        # The median, since a blank crop can gain tens of decibels.
        gains = (f"{np.median(scores[name] - scores[GENERAL]):+.2f}" for name in others)
        print(f"`{spec}`", *gains, sep=" | ", flush=True)


if __name__ == "__main__":
    main()
