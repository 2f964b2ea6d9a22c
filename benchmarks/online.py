"""Speed of the online methods at 640x480 output, and of their parts against the usual ways.

    python benchmarks/online.py CLIP

CLIP is at least 640x480, and is degraded with box_noise at x2. Methods take turns on one thread
and are timed in CPU time. The last column alone is wall time, with the flow on a second thread.
"""

import argparse
import time
from collections.abc import Callable
from functools import partial
from itertools import count, islice
from pathlib import Path
from statistics import median

import cv2
import numpy as np
import pywt
import torch
from exact_solver import NormalEquations, conjugate_gradients
from torch import Tensor

from vsr.api.load import load
from vsr.catalog.degradations import make_degrader
from vsr.data.batches.shots import to_float
from vsr.inference.memory.allocator import keep_freed_memory
from vsr.inference.precision import for_inference
from vsr.inference.streaming import stream
from vsr.media.read.luma import read_luma
from vsr.methods import Method
from vsr.methods.online import Mtsr
from vsr.ops.laplacian import laplacian
from vsr.ops.proximal import hard_threshold
from vsr.ops.wavelets import StationaryWavelets

METHODS = ("rlms", "ltsr", "mtsr", "wmtsr", "admm", "admm_unrolled")
HEIGHT, WIDTH, FRAMES, ROUNDS = 480, 640, 6, 7
SAME_QUALITY = 0.05  # dB
EXACT = 50  # iterations
DEGRADER = make_degrader("box_noise", 2)
THRESHOLD = 10 / 255


class Iterated(Mtsr):
    """`mtsr` with Eq. 7 solved by conjugate gradients, started from the prediction."""

    def __init__(self, iterations: int) -> None:
        super().__init__(scale=2, degradation=DEGRADER.operator, noise_std=DEGRADER.noise_std)
        self.iterations = iterations
        self.system = NormalEquations(self.degradation, self.spatial_weight + self.temporal_weight)

    def correct(self, frame: Tensor, predicted: Tensor) -> Tensor:
        detail = laplacian(laplacian(predicted))
        target = self.degradation.adjoint(frame).add(detail, alpha=self.temporal_weight)
        return conjugate_gradients(self.system, target, predicted, iterations=self.iterations)


def with_pywavelets(image: Tensor) -> None:
    coarse, *levels = pywt.swt2(image.numpy(), "db5", 4, trim_approx=True)
    kept = [tuple(pywt.threshold(band, THRESHOLD, "hard") for band in level) for level in levels]
    pywt.iswt2([coarse, *kept], "db5")


def milliseconds(*jobs: Callable[[], object]) -> list[float]:
    """The median CPU time of each job, which leaves out the first call's loading."""
    times: list[list[float]] = [[] for _ in jobs]
    for _ in range(ROUNDS):
        for job, own in zip(jobs, times, strict=True):
            started = time.process_time()
            job()
            own.append(1000 * (time.process_time() - started))
    return [median(own) for own in times]


def print_ratio(what: str, ours: Callable[[], object], theirs: Callable[[], object]) -> None:
    fast, slow = milliseconds(ours, theirs)
    print(f"{what}: {fast:.1f} ms against {slow:.1f} ms, {slow / fast:.1f}x")


@torch.no_grad()
def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("clip", type=Path)
    luma = np.stack(list(islice(read_luma(parser.parse_args().clip), FRAMES)))
    if luma.shape[1] < HEIGHT or luma.shape[2] < WIDTH:
        parser.error(f"the clip must be at least {WIDTH}x{HEIGHT}")
    keep_freed_memory()  # as streaming does
    torch.set_num_threads(1)
    cv2.setNumThreads(1)
    truth = to_float(luma[:, :HEIGHT, :WIDTH])
    frames = DEGRADER(truth, np.random.default_rng(0))[None]
    methods = {
        name: for_inference(load(name, degradation="box_noise"), torch.device("cpu"))
        for name in METHODS
    }
    mtsr = methods["mtsr"]
    assert isinstance(mtsr, Mtsr)
    flows = mtsr.estimate_flows(frames)
    assert flows is not None

    def psnr(method: Method) -> float:
        errors = (method(frames, flows)[0][0].clamp(0, 1) - truth).square().mean((1, 2, 3))
        return float(-10 * errors.log10().mean())

    ours = psnr(mtsr)
    print(f"mtsr {ours:.3f} dB, the exact solve {psnr(Iterated(EXACT)):.3f} dB, borders included")
    rival = next(each for each in map(Iterated, count(1)) if psnr(each) > ours - SAME_QUALITY)
    print(f"conjugate gradients come within {SAME_QUALITY} dB in {rival.iterations} iterations")

    _, state = mtsr(frames[:, :-1], flows[:, :-1])
    last = frames[:, -1:], flows[:, -1:], state
    solve = frames[:, -1], mtsr.predict(state[0], flows[:, -1])
    print_ratio("mtsr's solve", partial(mtsr.correct, *solve), partial(rival.correct, *solve))
    print_ratio("mtsr's frame, warp included", partial(mtsr, *last), partial(rival, *last))
    shrink = partial(StationaryWavelets().denoise, truth[0, 0], hard_threshold, [THRESHOLD] * 4)
    print_ratio("wavelet step against PyWavelets", shrink, partial(with_pywavelets, truth[0, 0]))

    find_flow = partial(mtsr.estimate_flow, frames[:, -1], frames[:, -2])
    flow, *steps = milliseconds(find_flow, *(partial(each, *last) for each in methods.values()))
    print(f"\nflow: {flow:.1f} ms")
    print(f"{'':14}{'ms':>7}{'frames/s':>10}{'with flow':>11}{'two threads':>13}")
    for (name, method), step in zip(methods.items(), steps, strict=True):
        # To and fro, for about a second.
        to_and_fro = [*frames[0], *frames[0, 1:-1].flip(0)]
        clip = [to_and_fro[n % len(to_and_fro)] for n in range(2 + int(1000 / (step + flow)))]
        started = time.perf_counter()
        streamed = sum(1 for _ in stream(method, clip)) / (time.perf_counter() - started)
        print(
            f"{name:14}{step:7.1f}{1000 / step:10.1f}{1000 / (step + flow):11.1f}{streamed:13.1f}"
        )


if __name__ == "__main__":
    main()
