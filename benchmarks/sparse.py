"""Speed of the sparse-coding family, as ratios of CPU time on one thread, and its peak memory.

    python benchmarks/sparse.py FOOTAGE [--only solver|products|methods|memory]

`memory` enlarges one 1080p frame with `mdmf_vt`, and runs only when asked for.
"""

import argparse
import resource
import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import torch
from sklearn.decomposition import sparse_encode
from threadpoolctl import threadpool_limits
from timing import best_seconds
from torch import Tensor
from torch.nn import functional

import vsr
from vsr.data.batches.shots import to_float
from vsr.data.sets.footage import survey
from vsr.inference.precision import for_inference
from vsr.inference.streaming import stream, windows
from vsr.methods import Frames, Method
from vsr.methods.sparse import Bilevel
from vsr.ops.degradation import Degradation
from vsr.ops.patches import extract_patches
from vsr.ops.resize import quantise, resize
from vsr.solvers.fista import lasso

CPU, REDUCE = torch.device("cpu"), Degradation.resizing(2)
TOLERANCES = (1e-2, 1e-3, 1e-4)  # how far above the exact objective a solution may be
load = partial(vsr.load, degradation="bicubic")
race = partial(best_seconds, rounds=3, clock=time.process_time)


def solver(clip: Tensor) -> None:
    """The lasso of `bilevel`, on its dictionary and real patches, solved to convergence."""
    method = load("bilevel")
    assert isinstance(method, Bilevel)
    atoms, penalty = method.state_dict()["dictionaries.low"], 0.2
    patches = extract_patches(REDUCE.interpolate(REDUCE(clip[:1])), 5, 2)
    signals = method.features(patches[torch.randperm(len(patches))[:256]])[0][:, 0]

    def objective(codes: Tensor) -> float:
        return float((signals - codes @ atoms).square().sum() / 2 + penalty * codes.abs().sum())

    inputs = signals.double().numpy(), atoms.double().numpy()
    theirs = {
        name: partial(sparse_encode, *inputs, algorithm=name, alpha=penalty)
        for name in ("lasso_lars", "lasso_cd")
    }
    exact = min(objective(torch.tensor(run()).float()) for run in theirs.values())
    ours, iterations = {}, 10
    for tolerance in TOLERANCES:
        solve = partial(lasso, signals, atoms, penalty)
        while objective(solve(iterations=iterations)) > exact * (1 + tolerance):
            iterations += iterations // 8
        name = f"FISTA to {tolerance:.2%}, {iterations} iterations"
        ours[name] = partial(solve, iterations=iterations)
    seconds = race({**theirs, **ours}, rounds=2)
    for name, taken in seconds.items():
        ratios = ", ".join(f"{seconds[other] / taken:.1f}x {other}" for other in theirs)
        print(f"{name}: {1e6 * taken / len(signals):.0f} us a patch; {ratios}")


def products(clip: Tensor) -> None:
    """The solver's two products, as `matmul` and as 1x1 convolutions."""
    for dtype in (torch.float32, torch.bfloat16):
        codes, atoms = torch.randn(1024, 512).to(dtype), torch.randn(512, 24).to(dtype)
        image = codes[None, :, None].permute(0, 3, 1, 2)
        down, up = atoms.T[..., None, None].contiguous(), atoms[..., None, None]
        solvers = {
            "matmul": partial(there_and_back, torch.matmul, codes, atoms, atoms.T),
            "conv": partial(there_and_back, functional.conv2d, image, down, up),
        }
        seconds = race(solvers, rounds=30)
        print(f"{dtype}: matmul runs at {seconds['conv'] / seconds['matmul']:.2f}x a convolution")


def there_and_back(product: Callable[..., Tensor], codes: Tensor, down: Tensor, up: Tensor) -> None:
    product(product(codes, down), up)


def methods(clip: Tensor) -> None:
    """Whole methods on the tuned path, motion estimation included."""
    still = clip[:1].repeat(8, 1, 1, 1)
    for index, frame in enumerate(still):  # a tripod, an object that crosses, and sensor noise
        frame[:, 80:144, 16 * index :][..., :64] = clip[0, :, :64, :64].flip(1)
    still += torch.randn_like(still) / 255
    for fast, slow, truth in (("lista", "mdmf_vt", clip[:3]), ("vsrgop", "scsr", still)):
        frames = quantise(REDUCE(truth))
        runs = {
            name: partial(enlarge, for_inference(load(name), CPU), frames) for name in (fast, slow)
        }
        seconds = race(runs, rounds=2)
        each = ", ".join(f"{name} {1e3 * t / len(frames):.0f} ms" for name, t in seconds.items())
        print(f"{fast} is {seconds[slow] / seconds[fast]:.1f}x as fast as {slow} ({each} a frame)")


def enlarge(method: Method, frames: Tensor) -> list[Tensor]:
    return list(stream(method, frames, overlap=False))


def memory(clip: Tensor) -> None:
    """The whole process's peak, for the middle one of three 1080p frames."""
    method = for_inference(load("mdmf_vt"), CPU)
    prepared = windows(method, Frames(resize(clip[None, :3], (1080, 1920))).split(), device=CPU)
    _, window = next(prepared), next(prepared)
    height, width = method(window.frames.luma, window.flows)[0].shape[-2:]
    unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit
    print(f"mdmf_vt to {width}x{height}: a peak of {peak / 1e9:.2f} GB")


def main() -> None:
    parts = {part.__name__: part for part in (solver, products, methods, memory)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("footage", type=Path, help="a clip of at least 352x288")
    parser.add_argument("--only", choices=parts)
    arguments = parser.parse_args()
    torch.set_num_threads(1)
    torch.manual_seed(0)
    warnings.filterwarnings("ignore", module="sklearn")
    clip = to_float(np.asarray(survey([arguments.footage]).footage[0].read(0, 3)))[..., :288, :352]
    with torch.no_grad(), threadpool_limits(1):
        for name in [arguments.only] if arguments.only else ["solver", "products", "methods"]:
            parts[name](clip)


if __name__ == "__main__":
    main()
