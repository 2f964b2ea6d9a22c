"""Is `general` ever worse than Lanczos? Every clip under every kind of input.

    python benchmarks/robustness.py val/

Each cell has the mean and the least gain in dB over the clips, and the largest ratio of the
method's flicker to Lanczos's. Both are told of `box_noise`, whose samples are off centre, and of
nothing else.
"""

from argparse import ArgumentParser
from collections.abc import Callable
from functools import partial
from itertools import pairwise, product
from pathlib import Path
from statistics import fmean

import numpy as np
import torch
from torch import Tensor

import vsr
from vsr.catalog.degradations import make_degrader
from vsr.data.batches.shots import to_float
from vsr.data.sets.footage import survey
from vsr.data.stages import to_bytes
from vsr.evaluation.metrics import flicker, psnr
from vsr.inference.precision import for_inference
from vsr.inference.streaming import stream
from vsr.methods import Method
from vsr.ops.degradation import Degradation
from vsr.ops.resize import quantise

#: From true frames and a scale, to the truth to score against and the input.
Condition = Callable[[Tensor, int], tuple[Tensor, Tensor]]


def degraded(spec: str, truth: Tensor, scale: int) -> tuple[Tensor, Tensor]:
    return truth, make_degrader(spec, scale)(truth, np.random.default_rng(0))


def full_range(truth: Tensor, scale: int) -> tuple[Tensor, Tensor]:
    return degraded("h264", quantise((255 * truth - 16) / 219), scale)


def ten_bits(truth: Tensor, scale: int) -> tuple[Tensor, Tensor]:
    return truth, quantise(Degradation.resizing(scale)(truth), 4 * 255)


def soft(spec: str, truth: Tensor, scale: int) -> tuple[Tensor, Tensor]:
    return degraded(spec, quantise(Degradation.gaussian(1, 1.2)(truth)), scale)


SPECS = [
    *("bicubic", "bicubic_aliased", "lanczos", "gaussian", "none", "box_noise"),
    "bicubic:variance=10",
    *(f"{codec}:crf={crf}" for codec in ("h264", "hevc") for crf in (18, 28, 38)),
]
CONDITIONS: dict[str, Condition] = {
    **{f"`{spec}`": partial(degraded, spec) for spec in SPECS},
    "Full range, `h264`": full_range,
    "10 bits, `bicubic`": ten_bits,
    **{f"Soft source, `{spec}`": partial(soft, spec) for spec in ("bicubic", "h264")},
}


def scores(method: Method, truth: Tensor, frames: Tensor) -> tuple[float, float]:
    """PSNR and flicker."""
    ours, true = to_bytes(torch.cat(list(stream(method, frames)))).numpy(), to_bytes(truth[:, 0])
    errors = ours.astype(np.int16) - true.numpy()
    return fmean(map(psnr, ours, true.numpy())), fmean(flicker(b, a) for a, b in pairwise(errors))


def cell(method: Method, lanczos: Method, condition: Condition, clips: list[Tensor]) -> str:
    gains, ratios = [], []
    for clip in clips:
        pair = condition(clip, method.scale)
        ours, theirs = scores(method, *pair), scores(lanczos, *pair)
        gains.append(ours[0] - theirs[0])
        ratios.append(ours[1] / theirs[1])
    return f"{fmean(gains):+.2f} / {min(gains):+.2f} / {max(ratios):.3f}"


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("footage", type=Path)
    parser.add_argument("--method", nargs="+", default=["fast", "quality"])
    parser.add_argument("--scale", nargs="+", type=int, default=[2, 4])
    parser.add_argument("--weights", default="general")
    parser.add_argument("--frames", type=int, default=12, help="of each clip")
    options = parser.parse_args()
    clips = [
        to_float(clip.read(0, options.frames)[:, : clip.height // 4 * 4, : clip.width // 4 * 4])
        for clip in survey([options.footage]).footage
    ]
    columns = list(product(options.method, options.scale))
    print("| Input |", " | ".join(f"`{name}` x{scale}" for name, scale in columns), "|")
    print("|---" * (1 + len(columns)) + "|")
    for label, condition in CONDITIONS.items():
        load = partial(vsr.load, degradation="box_noise" if "box_noise" in label else None)
        cells = []
        for name, scale in columns:
            method = for_inference(
                load(name, scale=scale, weights=options.weights), torch.device("cpu")
            )
            cells.append(cell(method, load("lanczos", scale=scale), condition, clips))
        print(f"| {label} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
