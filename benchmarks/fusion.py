"""The two experiments of Purica et al., on x265 streams or the generic hybrid coder.

python benchmarks/fusion.py cif/ --mode intra predicted default

A method can have settings, as in `lfbf:interval=1`; `lfbf:pixels` ignores the bitstreams.
"""

import time
from argparse import ArgumentParser, Namespace
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import fmean

import torch
from torch import Tensor

from vsr.api.catalog import parse_value
from vsr.api.fusion_task import clip_enlarger
from vsr.api.load import load
from vsr.data.copies import X265, X265_MODES, Coder, coded_copy
from vsr.data.footage import survey
from vsr.data.hybrid_coder import HybridCoder
from vsr.data.shots import to_float
from vsr.data.stages import to_bytes
from vsr.evaluation.metrics import psnr
from vsr.inference.precision import tune
from vsr.methods.fusion import Coding, Copy, Lfbf, blend
from vsr.ops.degradation import Degradation

BORDER = 8
SMOOTH, ALIASED = Degradation.resizing(2), Degradation.resizing(2, antialias=False)
FULL = Degradation.resizing(1)

Plan = Sequence[tuple[Degradation, int]]  # each copy's reduction and QP
PLANS: dict[str, Plan] = {
    **{str(qp): [(SMOOTH, qp), (ALIASED, qp)] for qp in (1, 15, 25, 35)},
    "15+35": [(SMOOTH, 15), (FULL, 35)],
}


def coder(mode: str, qp: int) -> Coder:
    return HybridCoder(qp) if mode == "generic" else X265(qp=qp, mode=mode)


def one_frame(copy: Copy, index: int) -> Copy:
    coding = copy.coding and Coding(*(plane[index, None] for plane in copy.coding))
    return replace(copy, pixels=copy.pixels[index, None], coding=coding)


def without_bitstreams(solver: Lfbf, copies: list[Copy], start: Tensor) -> Tensor:
    return solver.refine([copy.without_coding() for copy in copies], start)


def score(frame: Tensor, truth: Tensor) -> float:
    inner = (0, 0, slice(BORDER, -BORDER), slice(BORDER, -BORDER))
    return psnr(to_bytes(frame[inner]).numpy(), to_bytes(truth[inner]).numpy())


class Experiment:
    def __init__(self, options: Namespace) -> None:
        self.scored = slice(options.first, None, options.every)
        self.clips = [
            to_float(clip.read(0, options.frames)) for clip in survey([options.folder]).footage
        ]
        self.clips = [
            clip[..., : clip.shape[-2] // 2 * 2, : clip.shape[-1] // 2 * 2] for clip in self.clips
        ]
        self.enlarge = clip_enlarger(options.start_from)
        self.solvers: dict[str, Callable[[list[Copy], Tensor], Tensor]] = {}
        self.seconds: dict[str, list[float]] = defaultdict(list)
        for spec in options.method:
            name, *changes = spec.split(":")
            pairs = (change.split("=") for change in changes if change != "pixels")
            settings = {key: parse_value(value) for key, value in pairs}
            solver = tune(load(name, settings=settings), torch.device("cpu"))
            assert isinstance(solver, Lfbf)
            from_pixels = partial(without_bitstreams, solver)
            self.solvers[spec] = from_pixels if "pixels" in changes else solver.refine

    def run(self, mode: str, plan: Plan) -> dict[str, float]:
        """Mean PSNRs. The reference is the better copy if one has full size, else their mean."""
        scores = defaultdict(list)
        for clip in self.clips:
            copies = [coded_copy(clip, reduction, coder(mode, qp)) for reduction, qp in plan]
            enlarged = [self.enlarge(copy.pixels, round(copy.reduction.ratio)) for copy in copies]
            for index in range(len(clip))[self.scored]:
                truth, own = clip[index, None], [one_frame(copy, index) for copy in copies]
                bicubic = [copy.reduction.interpolate(copy.pixels) for copy in own]
                references = bicubic if plan[-1][0] is FULL else [torch.stack(bicubic).mean(0)]
                scores["reference"].append(max(score(each, truth) for each in references))
                start = blend(own, [frames[index, None] for frames in enlarged])
                scores["start"].append(score(start, truth))
                for name, refine in self.solvers.items():
                    began = time.process_time()
                    fused = refine(own, start)
                    self.seconds[name].append(time.process_time() - began)
                    scores[name].append(score(fused, truth))
        return {name: fmean(values) for name, values in scores.items()}


@torch.no_grad()
def main() -> None:
    parser = ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("folder", type=Path, help="true clips")
    add("--mode", nargs="+", default=["intra"], choices=[*X265_MODES, "generic"])
    add("--qp", nargs="+", default=list(PLANS), choices=list(PLANS))
    add("--method", nargs="+", default=["lfbf", "lfbf_unrolled"])
    add("--start-from", default="fast")
    add("--frames", type=int, help="code only this many frames of each clip")
    add("--first", type=int, default=0, help="the first frame to fuse and score")
    add("--every", type=int, default=1, help="fuse and score every N-th frame")
    options = parser.parse_args()
    experiment = Experiment(options)
    for mode in options.mode:
        for name in options.qp:
            scores = experiment.run(mode, PLANS[name])
            reference = scores.pop("reference")
            gains = "  ".join(f"{key} {value - reference:+.2f}" for key, value in scores.items())
            print(f"{mode:9} QP {name:5}  reference {reference:.2f} dB  {gains}", flush=True)
    for name, seconds in experiment.seconds.items():
        print(f"{name}: {fmean(seconds):.3f} s of CPU a frame")


if __name__ == "__main__":
    main()
