"""What `vsr upscale` asks of a GPU for each frame, counted on a stand-in device that needs none.

    python benchmarks/operations.py [--size 640x360] [--method fast] [--batch 4] [--list]

An operation is a kernel or a copy. A wait is a value that the host needs from the device. Each is
the difference between a longer and a shorter clip, which leaves the start of a job out. No CUDA
graph takes part. With another checkout on PYTHONPATH, it measures that one.
"""

import argparse
import tempfile
from collections import Counter
from pathlib import Path
from typing import Any

import av
import cv2
import numpy as np
import torch
from second_device import SECOND, usage

import vsr
from vsr.inference import devices

FRAMES = 12  # a whole chunk


def write_pan(path: Path, frames: int, width: int, height: int) -> Path:
    """One scene: blurred noise that moves by a pixel a frame."""
    noise = np.random.default_rng(0).integers(0, 256, (height // 8, width // 8 + frames, 3), "u1")
    picture = cv2.resize(noise, (width + 8 * frames, height), interpolation=cv2.INTER_CUBIC)
    with av.open(str(path), "w") as container:
        stream = container.add_stream("libx264", rate=25)
        stream.codec_context.width, stream.codec_context.height = width, height
        for start in range(frames):
            shown = np.ascontiguousarray(picture[:, start : start + width], np.uint8)
            container.mux(stream.encode(av.VideoFrame.from_ndarray(shown, format="rgb24")))
        container.mux(stream.encode(None))
    return path


def per_frame(method: str, width: int, height: int) -> tuple[dict[str, float], float, float]:
    """The operations by name, the waits, and the peak bytes for each pixel of the input."""
    counts: list[tuple[Counter[str], int]] = []
    with tempfile.TemporaryDirectory() as folder:
        for frames in (2, FRAMES, 2 * FRAMES):  # the first fills the caches
            clip = write_pan(Path(folder, f"{frames}.mp4"), frames, width, height)
            usage.reset()
            choice: dict[str, Any] = {"weights" if Path(method).is_file() else "method": method}
            vsr.upscale(clip, clip.with_suffix(".y4m"), device=SECOND, **choice)
            counts.append((usage.operations, usage.waits))
    _, (short, short_waits), (long, long_waits) = counts
    operations = {name: count / FRAMES for name, count in (long - short).most_common()}
    return operations, (long_waits - short_waits) / FRAMES, usage.peak / (width * height)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", default="640x360")
    parser.add_argument("--method", action="append", help="a name, or a weight file")
    parser.add_argument("--batch", type=int, help="frames at once, as larger frames would get")
    parser.add_argument("--list", action="store_true", help="name the operations")
    arguments = parser.parse_args()
    devices.choose_device = lambda name=None: SECOND
    devices.fastest_dtype = lambda device: torch.float16
    width, height = map(int, arguments.size.split("x"))
    if arguments.batch:
        from vsr.inference.memory import estimate

        estimate.BATCH_PIXELS_PER_FRAME = -(-arguments.batch * width * height // FRAMES)
    print(f"{Path(vsr.__file__).parents[1]}, {arguments.size} at x2, for each frame")
    for method in arguments.method or ["fast", "quality"]:
        operations, waits, peak = per_frame(method, width, height)
        counts = f"{sum(operations.values()):.0f} operations, {waits:.2f} waits"
        print(f"{method}: {counts}; at most {peak:.0f} bytes a pixel in all")
        if arguments.list:
            print(", ".join(f"{name} {count:.1f}" for name, count in operations.items()))


if __name__ == "__main__":
    main()
