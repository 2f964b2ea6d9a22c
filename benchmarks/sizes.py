"""What a pixel costs at the sizes that people have, from an H.264 file to a pipe at x2.

    python benchmarks/sizes.py CLIP [--against CHECKOUT] [--method quality] [--size 1920x1080]

Each job is a process of its own, and all take short turns, so allow a gigabyte for each.
`--against` adds the `fast` of another checkout, and `--weights` that with other weights. It also
times a one-frame job, and each network against the processor's peak.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from functools import partial
from itertools import product
from pathlib import Path

import damaged_clips as damaged
import torch
from timing import best_seconds, machine, network_call
from turns import in_turns

import vsr
from vsr.inference.devices import fastest_dtype
from vsr.inference.precision import for_inference
from vsr.ops.convolution import Convolution
from vsr.ops.cpu.convolution import IS_FASTER
from vsr.ops.cpu.winograd import TILE

SIZES = ["640x360", "720x480", "1280x720", "1920x1080"]
FRAMES = {"realtime": 400, "fast": 80, "quality": 24}  # at 640x360; fewer where frames are larger
AGAINST = "fast, the other checkout"
CPU = torch.device("cpu")
# It leaves out the pipeline's filling and draining. `getrusage` would give the parent's peak.
JOB = """
import json, logging, re, sys, time, vsr
logging.disable(logging.WARNING)
clip, method, frames, report = sys.argv[1], sys.argv[2], int(sys.argv[3]), sys.argv[4]
choice = {"method": method, "weights": sys.argv[5] or None}
marks = {}
def note(done, total): marks[done] = time.monotonic()
vsr.upscale(clip, "-", **choice, device="cpu", duration=frames / 25, progress=note)
first, last = (12, 24) if method == "quality" else (3, frames - 2)
peak = int(re.search("VmHWM:(.*)kB", open("/proc/self/status").read())[1]) * 1024
open(report, "w").write(json.dumps([marks[first], marks[last], last - first, peak]))
"""


def python(checkout: Path, *arguments: object, loud: bool = True) -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [sys.executable, *map(str, arguments)],
        cwd=checkout,
        env=os.environ | {"PYTHONPATH": str(checkout)},
        stdout=subprocess.DEVNULL,
        stderr=None if loud else subprocess.DEVNULL,
    )


def run_to_end(checkout: Path, *arguments: object) -> None:
    if status := python(checkout, *arguments, loud=False).wait():
        raise subprocess.CalledProcessError(status, list(map(str, arguments)))


def frames_at(size: str, method: str) -> int:
    least = FRAMES[method] if method == "quality" else 12
    return max(round(FRAMES[method] * 0.23 / megapixels(size)), least)


def megapixels(size: str) -> float:
    width, height = map(int, size.split("x"))
    return width * height / 1e6


def write_clip(source: Path, size: str, frames: int, path: Path) -> None:
    """`source` at `size`, run to and fro."""
    once = damaged.filtered(damaged.read(source, frames), [("scale", size), ("format", "yuv420p")])
    cycle = [*once, *once[-2:0:-1]]
    kind = damaged.KINDS["crf23"]._replace(filters=[])
    damaged.write_damaged([cycle[index % len(cycle)] for index in range(frames)], kind, path)


@torch.no_grad()
def show_multiplications(name: str) -> None:
    """Those that are really made: by Winograd's method, a quarter of a 3x3 layer's."""
    method, counted = for_inference(vsr.load(name), CPU), []
    each_pixel = (TILE + 2) ** 2 / TILE**2 if IS_FASTER[fastest_dtype(CPU)] else 9

    def count(layer: Convolution, _: object, result: torch.Tensor) -> None:
        counted.append(result.numel() * layer.in_channels * each_pixel)

    network, features = network_call(method, torch.rand(1, 1, 1, 360, 640))
    hooks = []
    for layer in network.get_submodule("tuned").modules():
        if isinstance(layer, Convolution):
            hooks.append(layer.register_forward_hook(count))
        elif isinstance(layer, torch.nn.Conv2d | torch.nn.ConvTranspose2d):
            counted.append(layer.weight.numel() * features[0, 0].numel() / 4)
    network(features)
    for hook in hooks:
        hook.remove()
    square = torch.rand(1024, 1024, dtype=fastest_dtype(CPU))
    best = best_seconds({"ours": partial(network, features), "peak": lambda: square @ square}, 12)
    rate, peak = sum(counted) / best["ours"], 1024**3 / best["peak"]
    print(
        f"{name}: {sum(counted) / 1e9:.2f} G multiplications at 640x360, {rate / 1e9:.0f} G a "
        f"second, {rate / peak:.0%} of a large matrix product's {peak / 1e9:.0f}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clip", type=Path)
    parser.add_argument("--against", type=Path)
    parser.add_argument("--weights", type=Path)
    parser.add_argument("--method", action="append", choices=FRAMES)
    parser.add_argument("--size", action="append")
    arguments = parser.parse_args()
    here, sizes = Path(vsr.__file__).parents[1], arguments.size or SIZES
    methods = {name: (here, name, "") for name in arguments.method or ["fast", "realtime"]}
    if arguments.against:
        methods[AGAINST] = arguments.against.resolve(), "fast", ""
    if arguments.weights:
        methods[arguments.weights.stem] = here, "fast", str(arguments.weights.resolve())
    print(machine())
    with tempfile.TemporaryDirectory() as folder:
        clips = {size: Path(folder, f"{size}.mkv") for size in sizes}
        for size, path in clips.items():
            frames = max(frames_at(size, name) for _, name, _ in methods.values())
            write_clip(arguments.clip, size, frames, path)
        cases, jobs = list(product(methods, sizes)), []
        reports = [Path(folder, f"{index}.json") for index in range(len(cases))]
        for (label, size), report in zip(cases, reports, strict=True):
            checkout, name, weights = methods[label]
            jobs.append(
                python(
                    checkout, "-c", JOB, clips[size], name, frames_at(size, name), report, weights
                )
            )
        for (label, size), report, clock in zip(cases, reports, in_turns(jobs), strict=True):
            start, end, frames, peak = json.loads(report.read_text("utf-8"))
            seconds_each = (clock(end) - clock(start)) / frames
            print(
                f"{label}, {size}: {1000 * seconds_each:.1f} ms a frame, "
                f"{seconds_each / megapixels(size):.3f} s a megapixel, {peak / 1e9:.2f} GB"
            )
        job = "-m", "vsr", "upscale", clips[sizes[0]], "-", "--duration", 0.04, "--device", "cpu"
        starts = {"import torch": ("-c", "import torch"), "a one-frame job": job}
        seconds = best_seconds({k: partial(run_to_end, here, *v) for k, v in starts.items()}, 3)
        print(", ".join(f"{name}: {taken:.1f} s" for name, taken in seconds.items()))
    for name in sorted(methods.keys() & {"fast", "realtime"}):
        show_multiplications(name)


if __name__ == "__main__":
    main()
