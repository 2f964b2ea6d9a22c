"""Where a frame's time goes at x2, from an H.264 file to y4m, beside Real-ESRGAN's compact network.

    python benchmarks/frame_time.py CLIP [--method fast realtime] [--size 1920x1080]

The parts are processor time on one thread, since a job's threads overlap them. The compact network
is untrained, which does not change its speed, and runs through spandrel as a user's would.
"""

import argparse
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any
from unittest.mock import patch

import torch
from restoring import use_threads
from sizes import write_clip
from spandrel.architectures.Compact import Compact
from timing import machine

import vsr
from vsr.inference import streaming
from vsr.inference.finishing import Finisher
from vsr.inference.precision import InferenceNetwork
from vsr.methods import Method
from vsr.methods.realtime import Realtime
from vsr.methods.yuv import YuvRecurrent
from vsr.methods.yuv.chroma import ChromaCell
from vsr.methods.yuv.luma import LumaCell

NETWORK = "network"
#: Each part leaves out those inside it. A network is counted under the part that calls it.
PARTS = [
    (Method, "estimate_flow", "motion"),
    (streaming, "assessed", "damage"),
    (Realtime, "step", "method"),
    (YuvRecurrent, "step", "method"),
    (LumaCell, "gather", "prediction"),
    (ChromaCell, "update", "chroma"),
    (Finisher, "finished_luma", "back-projection"),
    (Finisher, "restored_chroma", "chroma"),
    (InferenceNetwork, "forward", NETWORK),
]


@contextmanager
def timed_parts() -> Iterator[Counter[str]]:
    """Nanoseconds by part, of all that runs in the block."""
    spent: Counter[str] = Counter()
    local = threading.local()

    def timed(call: Callable[..., Any], part: str) -> Callable[..., Any]:
        def run(*arguments: Any, **named: Any) -> Any:
            outer, started = getattr(local, "part", None), time.thread_time_ns()
            local.part = name = f"{outer}'s {part}" if part == NETWORK else part
            try:
                return call(*arguments, **named)
            finally:
                taken, local.part = time.thread_time_ns() - started, outer
                spent[name] += taken
                if outer:
                    spent[outer] -= taken

        return run

    with ExitStack() as stack:
        for owner, name, part in PARTS:
            stack.enter_context(patch.object(owner, name, timed(getattr(owner, name), part)))
        yield spent


def milliseconds(clip: Path, frames: int, **choice: Any) -> dict[str, float]:
    """For each frame. A shorter job is taken off, which leaves start-up out."""
    runs = []
    for length in (frames // 4, frames // 4, frames):  # the first compiles and warms the caches
        with timed_parts() as spent:
            started = time.process_time_ns()
            output = clip.with_name("out.y4m")
            vsr.upscale(clip, output, overwrite=True, device="cpu", duration=length / 25, **choice)
            spent["all"] = time.process_time_ns() - started
        runs.append(spent)
    *_, short, long = runs
    parts = {name: (long[name] - short[name]) / (frames - frames // 4) / 1e6 for name in long}
    whole = parts.pop("all")
    return {"all": whole, **parts, "reading and writing": whole - sum(parts.values())}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clip", type=Path)
    parser.add_argument("--method", nargs="+", default=["fast", "realtime"])
    parser.add_argument("--size", default="640x360")
    parser.add_argument("--frames", type=int, default=40)
    arguments = parser.parse_args()
    use_threads(1)
    print(machine())
    with tempfile.TemporaryDirectory() as folder:
        clip, compact = Path(folder, "clip.mkv"), Path(folder, "compact.pth")
        write_clip(arguments.clip, arguments.size, arguments.frames, clip)
        torch.save(Compact(num_feat=64, num_conv=16, upscale=2).state_dict(), compact)
        peer = milliseconds(clip, 4, weights=compact)["all"]
        print(f"Real-ESRGAN compact: {peer:.0f} ms a frame")
        for name in arguments.method:
            parts = milliseconds(clip, arguments.frames, method=name)
            whole = parts.pop("all")
            print(f"{name}: {whole:.0f} ms a frame, {peer / whole:.1f} times as fast")
            for part, taken in sorted(parts.items(), key=lambda each: -each[1]):
                print(f"  {part:24}{taken:7.1f} ms{taken / whole:6.0%}")


if __name__ == "__main__":
    main()
