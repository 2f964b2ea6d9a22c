"""The two experiments of Purica et al., on x265 streams or the generic hybrid coder.

python benchmarks/fusion.py cif/ --mode intra predicted default

`vsr evaluate --paper purica` is the first experiment with intra frames, and with its rivals.
"""

from argparse import ArgumentParser
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from statistics import fmean

import torch

from vsr.api.load import load
from vsr.catalog.enlarger import clip_enlarger
from vsr.data.fusion.copies import X265, X265_MODES, Coder
from vsr.data.fusion.hybrid_coder import HybridCoder
from vsr.data.sets.footage import survey
from vsr.evaluation.copies_trial import CopiesTrial
from vsr.evaluation.scores import ClipScore
from vsr.inference.precision import for_inference
from vsr.methods import Method
from vsr.ops.degradation import Degradation

CPU, BORDER = torch.device("cpu"), 8
SMOOTH, ALIASED = Degradation.resizing(2), Degradation.resizing(2, antialias=False)
#: Each copy's reduction and QP.
PLANS = {
    **{str(qp): [(SMOOTH, qp), (ALIASED, qp)] for qp in (1, 15, 25, 35)},
    "15+35": [(SMOOTH, 15), (Degradation.resizing(1), 35)],
}


def coder(mode: str, qp: int) -> Coder:
    return HybridCoder(qp) if mode == "generic" else X265(qp=qp, mode=mode)


def scores_of(trial: CopiesTrial, solvers: Mapping[str, Method]) -> dict[str, ClipScore]:
    """The reference is the mean of the bicubic enlargements, or a full-size copy that beats it."""
    full_size = (copy.pixels for copy in trial.copies if copy.reduction.ratio == 1)
    references = [trial.score(load("bicubic"), CPU), *map(trial.score_frames, full_size)]
    return {
        "reference": max(references, key=lambda score: score.psnr),
        "start": trial.score_frames(trial.starts),
        **{name: trial.score(solver, CPU) for name, solver in solvers.items()},
    }


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("folder", type=Path, help="true clips")
    add("--mode", nargs="+", default=["intra"], choices=[*X265_MODES, "generic"])
    add("--qp", nargs="+", default=list(PLANS), choices=list(PLANS))
    add("--start-from", default="fast")
    add("--frames", type=int, help="use only this many frames of each clip")
    options = parser.parse_args()
    clips, enlarge = survey([options.folder]).footage, clip_enlarger(options.start_from)
    solvers = {name: for_inference(load(name), CPU) for name in ("lfbf", "lfbf_unrolled")}
    seconds: dict[str, list[float]] = defaultdict(list)
    for mode in options.mode:
        for name in options.qp:
            plan = [(reduction, coder(mode, qp)) for reduction, qp in PLANS[name]]
            trials = (
                CopiesTrial(clip, plan, enlarge, crop=BORDER, frames=options.frames)
                for clip in clips
            )
            scores = [scores_of(trial, solvers) for trial in trials]
            means = {key: fmean(each[key].psnr for each in scores) for key in scores[0]}
            reference = means.pop("reference")
            gains = "  ".join(f"{key} {value - reference:+.2f}" for key, value in means.items())
            print(f"{mode:9} QP {name:5}  reference {reference:.2f} dB  {gains}", flush=True)
            for solver in solvers:
                seconds[solver] += [each[solver].seconds_per_frame or 0 for each in scores]
    for solver, times in seconds.items():
        print(f"{solver}: {fmean(times):.3f} s a frame")


if __name__ == "__main__":
    main()
