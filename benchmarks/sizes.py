"""What a pixel costs at the sizes that people have, from an H.264 file to a pipe at x2.

    python benchmarks/sizes.py CLIP [--against CHECKOUT] [--method quality] [--size 1920x1080]

Each run is a process of its own, and the contenders take turns. `--against` adds the `fast` of
another checkout. It also times a one-frame job, and each network against the processor's peak.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import damaged_clips as damaged
import torch
from timing import best_seconds, machine, network_call

import vsr
from vsr.inference.devices import fastest_dtype
from vsr.inference.precision import for_inference
from vsr.ops.convolution import Convolution
from vsr.ops.cpu.winograd import TILE

SIZES = ["640x360", "720x480", "1280x720", "1920x1080"]
FRAMES = {"realtime": 72, "fast": 24, "quality": 24}  # at 640x360; fewer where frames are larger
AGAINST = "fast, the other checkout"
CPU = torch.device("cpu")
# It leaves out the pipeline's filling and draining. `getrusage` would give the parent's peak.
JOB = """
import json, re, sys, time, vsr
clip, method, frames = sys.argv[1], sys.argv[2], int(sys.argv[3])
marks = {}
def note(done, total): marks[done] = time.perf_counter()
vsr.upscale(clip, "-", method=method, device="cpu", duration=frames / 25, progress=note)
first, last = (12, 24) if method == "quality" else (3, frames - 3)
peak = int(re.search("VmHWM:(.*)kB", open("/proc/self/status").read())[1]) * 1024
print(json.dumps([(marks[last] - marks[first]) / (last - first), peak]), file=sys.stderr)
"""


def python(checkout: Path, *arguments: object) -> str:
    """The last line of its standard error."""
    done = subprocess.run(
        [sys.executable, *map(str, arguments)],
        cwd=checkout,
        env=os.environ | {"PYTHONPATH": str(checkout)},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        check=True,
    )
    return done.stderr.strip().rpartition("\n")[2]


def frames_at(size: str, method: str) -> int:
    least = FRAMES[method] if method == "quality" else FRAMES[method] // 2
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
    """Those that are really made: a quarter of a 3x3 layer's, by Winograd's method."""
    method, counted = for_inference(vsr.load(name), CPU), []

    def count(layer: Convolution, _: object, result: torch.Tensor) -> None:
        counted.append(result.numel() * layer.in_channels * (TILE + 2) ** 2 / TILE**2)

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
    parser.add_argument("--method", action="append", choices=FRAMES)
    parser.add_argument("--size", action="append")
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    here, sizes = Path(vsr.__file__).parents[1], arguments.size or SIZES
    contenders = {name: (here, name) for name in arguments.method or ["fast", "realtime"]}
    if arguments.against:
        contenders[AGAINST] = arguments.against.resolve(), "fast"
    print(machine())
    with tempfile.TemporaryDirectory() as folder:
        clips = {size: Path(folder, f"{size}.mkv") for size in sizes}
        for size, path in clips.items():
            write_clip(arguments.clip, size, max(frames_at(size, name) for name in FRAMES), path)
        runs: dict[tuple[str, str], list[list[float]]] = {}
        for _ in range(arguments.rounds):
            for size in sizes:
                for label, (checkout, name) in contenders.items():
                    said = python(checkout, "-c", JOB, clips[size], name, frames_at(size, name))
                    runs.setdefault((label, size), []).append(json.loads(said))
        for (label, size), each in sorted(runs.items(), key=lambda item: item[0][0]):
            times, peaks = zip(*each, strict=True)
            print(
                f"{label}, {size}: {1000 * min(times):.1f} to {1000 * max(times):.1f} ms a frame, "
                f"at best {min(times) / megapixels(size):.3f} s a megapixel, "
                f"{max(peaks) / 1e9:.2f} GB"
            )
        job = "-m", "vsr", "upscale", clips[sizes[0]], "-", "--duration", 0.04, "--device", "cpu"
        starts = {"import torch": ("-c", "import torch"), "a one-frame job": job}
        seconds = best_seconds({k: partial(python, here, *v) for k, v in starts.items()}, 3)
        print(", ".join(f"{name}: {taken:.1f} s" for name, taken in seconds.items()))
    for name in sorted(contenders.keys() & {"fast", "realtime"}):
        show_multiplications(name)


if __name__ == "__main__":
    main()
