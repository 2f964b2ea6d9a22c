"""End-point error and CPU time of the flow estimators.

    python benchmarks/flow.py PAIRS [--learned NAME=WEIGHTS]...

Each folder under PAIRS holds two pictures and their Middlebury .flo file. The x4 columns estimate
the motion from frames reduced by four, as they are or enlarged again, and are scored at full size.
"""

import argparse
import time
from pathlib import Path
from statistics import fmean

import cv2
import torch
from torch import Tensor

from vsr.catalog.entries import names, read_entry
from vsr.catalog.flows import build_flow
from vsr.catalog.shipped import shipped_weights
from vsr.data.batches.shots import to_float
from vsr.flow import FlowEstimator
from vsr.media.read.filenames import frame_files
from vsr.media.read.luma import read_image
from vsr.ops.degradation import Degradation
from vsr.ops.resize import enlarge, quantise
from vsr.ops.warp import resize_flow

SCALE, REPEATS = 4, 3
UNKNOWN = 1e9  # how a .flo file marks pixels without a true flow


def read_pair(folder: Path) -> tuple[Tensor, Tensor]:
    """The frames `[2, 1, H, W]` and their true flow `[2, H, W]`, cut to multiples of the scale."""
    frames = torch.stack([to_float(read_image(file)) for file in frame_files(folder)])
    truth = torch.from_numpy(cv2.readOpticalFlow(str(next(folder.glob("*.flo"))))).permute(2, 0, 1)
    height, width = (side // SCALE * SCALE for side in truth.shape[1:])
    return frames[..., :height, :width], truth[:, :height, :width]


def error(estimator: FlowEstimator, frames: Tensor, truth: Tensor) -> float:
    flow = resize_flow(estimator(frames[:1], frames[1:]), (truth.shape[1], truth.shape[2]))[0]
    return float((flow - truth).norm(dim=0)[truth.abs().amax(0) < UNKNOWN].mean())


def seconds(estimator: FlowEstimator, frames: Tensor) -> float:
    started = time.process_time()
    estimator(frames[:1], frames[1:])
    return time.process_time() - started


@torch.no_grad()
def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pairs", type=Path)
    parser.add_argument("--learned", action="append", default=[], metavar="NAME=WEIGHTS")
    arguments = parser.parse_args()
    torch.set_num_threads(1)
    cv2.setNumThreads(1)

    weights = dict(each.split("=", 1) for each in arguments.learned)
    entries = {name: read_entry("flow", name) for name in names("flow")}
    estimators = {
        name: build_flow(name, entry | ({"weights": weights[name]} if name in weights else {}))
        for name, entry in entries.items()
        if name in weights or "weights" not in entry or shipped_weights(name)
    }
    cases: dict[str, tuple[Tensor, Tensor]] = {}
    whole = []
    for folder in sorted(each for each in arguments.pairs.iterdir() if each.is_dir()):
        frames, truth = read_pair(folder)
        reduced = quantise(Degradation.resizing(SCALE)(frames))
        views = {"": frames, " x4": reduced, " x4 enlarged": enlarge(reduced, SCALE)}
        cases |= {folder.name + label: (view, truth) for label, view in views.items()}
        whole.append(frames)

    errors = {n: [error(e, *case) for case in cases.values()] for n, e in estimators.items()}
    rounds = [
        {name: fmean(seconds(each, pair) for pair in whole) for name, each in estimators.items()}
        for _ in range(REPEATS)
    ]
    best = {name: min(times[name] for times in rounds) for name in estimators}
    print(f"| flow | {' | '.join(cases)} | time against dis |\n|{'---|' * (len(cases) + 2)}")
    for name, row in errors.items():
        cells = " | ".join(f"{value:.2f}" for value in row)
        print(f"| `{name}` | {cells} | {best[name] / best['dis']:.1f} |")
    print(f"\ndis takes {1000 * best['dis']:.0f} ms of CPU time a pair.")


if __name__ == "__main__":
    main()
