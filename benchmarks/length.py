"""Peak memory and time of whole jobs: a clip against one ten times as long, and 1080p to 4K.

    python benchmarks/length.py CLIP

The clip is resized, and played forwards and backwards to the wanted length. Each job runs `fast` at
x2 on the CPU in a new process. Time is CPU time without Python's start-up, so load does not matter.
"""

import argparse
import multiprocessing
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from itertools import cycle, islice
from pathlib import Path
from tempfile import TemporaryDirectory

import cv2
import numpy as np

import vsr
from vsr.media.read.luma import read_luma

SHORT = 250  # one whole piece


def write_clip(path: Path, clip: Path, size: tuple[int, int], frames: int) -> Path:
    """y4m of (width, height) at 25 fps."""
    lumas = [cv2.resize(luma, size) for luma in islice(read_luma(clip), min(frames, 30))]
    chroma = np.full(size[0] * size[1] // 2, 128, np.uint8).tobytes()
    with path.open("wb") as file:
        file.write(f"YUV4MPEG2 W{size[0]} H{size[1]} F25:1 C420mpeg2\n".encode())
        for luma in islice(cycle(lumas + lumas[-2:0:-1]), frames):
            file.write(b"FRAME\n" + luma.tobytes() + chroma)
    return path


def job(source: Path) -> tuple[float, float]:
    """CPU seconds from the first frame on, and peak megabytes."""
    began: list[float] = []

    def note_start(done: int, total: int | None) -> None:
        if not began:
            began.append(time.process_time())

    vsr.upscale(
        source, source.with_suffix(".mp4"), method="fast", device="cpu", progress=note_start
    )
    unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6
    return time.process_time() - began[0], peak


def measure(clip: Path, size: tuple[int, int], frames: int) -> tuple[float, float]:
    context = multiprocessing.get_context("spawn")
    with TemporaryDirectory() as folder, ProcessPoolExecutor(1, context) as process:
        source = write_clip(Path(folder) / "in.y4m", clip, size, frames)
        seconds, peak = process.submit(job, source).result()
    print(f"{size[0]}x{size[1]}, {frames} frames: {seconds:.1f} s, {peak:.0f} MB", flush=True)
    return seconds, peak


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clip", type=Path)
    parser.add_argument("--only", choices=["length", "4k"])
    arguments = parser.parse_args()
    if arguments.only != "4k":
        short, long = (measure(arguments.clip, (160, 90), SHORT * times) for times in (1, 10))
        growth = long[1] / short[1] - 1
        print(
            f"ten times the length: {long[0] / short[0]:.1f} times the time, {growth:+.1%} memory"
        )
    if arguments.only != "length":
        measure(arguments.clip, (1920, 1080), 16)  # enough to fill the encoder


if __name__ == "__main__":
    main()
