"""The tuned path against plain fp32, and the whole pipeline's frames per second.

python benchmarks/tuned.py FOOTAGE
"""

import argparse
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import torch
from timing import best_seconds, full_hd_clip, machine, network_call

import vsr
from vsr.api.config.degradations import make_degrader
from vsr.data.batches.shots import to_float
from vsr.data.sets.footage import survey
from vsr.evaluation.protocol import Trial
from vsr.inference.memory.allocator import keep_freed_memory
from vsr.inference.precision import for_inference
from vsr.media.rgb import write_rgb
from vsr.methods import Method

CPU = torch.device("cpu")
FRAMES = 60


@torch.no_grad()
def compare_speed(plain: Method, frames: torch.Tensor) -> None:
    tuned = for_inference(plain, CPU)
    (plain_network, features), (tuned_network, _) = (
        network_call(m, frames) for m in (plain, tuned)
    )
    step = (
        frames[:, 1:],
        plain.estimate_flows(frames[:, 1:], frames[:, 0]),
        plain(frames[:, :1])[1],
    )
    networks = {
        "plain": partial(plain_network, features.float().contiguous()),
        "tuned": partial(tuned_network, features),
    }
    seconds = best_seconds(networks | {"step": partial(tuned, *step)}, 15)
    before, after, whole = (1000 * value for value in seconds.values())
    print(f"  network: plain fp32 {before:.1f} ms, tuned {after:.1f} ms, {before / after:.2f}x")
    print(f"  tuned step, with its warps and sums: {whole:.1f} ms")


def compare_quality(plain: Method, footage: Path) -> None:
    degrader, tuned = make_degrader("h264:crf=23", plain.scale), for_inference(plain, CPU)
    trials = [Trial(clip, degrader) for clip in survey([footage]).footage]
    changes = [trial.score(tuned, CPU).psnr - trial.score(plain, CPU).psnr for trial in trials]
    print(f"  largest PSNR difference on a clip: {max(map(abs, changes)):.4f} dB")


def time_pipeline(video: Path, scale: int) -> None:
    jobs = {
        suffix: partial(
            vsr.upscale,
            video,
            video.with_stem("out").with_suffix(suffix),
            scale=scale,
            device="cpu",
            overwrite=True,
        )
        for suffix in (".y4m", ".mp4")
    }
    rates = (
        f"{suffix} {FRAMES / seconds:.1f}" for suffix, seconds in best_seconds(jobs, 2).items()
    )
    print(f"  whole pipeline from H.264, frames per second: {', '.join(rates)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("footage", type=Path)
    footage = parser.parse_args().footage
    truth = full_hd_clip(footage, FRAMES)
    frames = make_degrader("bicubic", 4)(to_float(truth[:2]), np.random.default_rng(0))[None]
    print(machine())
    methods = {scale: vsr.load("fast", scale=scale) for scale in (2, 4)}
    # Streaming changes the allocator for the whole process, so plain torch is timed before it.
    for scale, method in methods.items():
        print(f"fast, 480x270 at x{scale}, with the default allocator")
        compare_speed(method, frames)
    keep_freed_memory()
    with tempfile.TemporaryDirectory() as folder:
        video = Path(folder) / "small.mp4"
        write_rgb(video, truth[..., None].repeat(3, -1), size=(270, 480), crf=23)
        for scale, method in methods.items():
            print(f"fast, 480x270 at x{scale}, with freed memory kept for both")
            compare_speed(method, frames)
            compare_quality(method, footage)
            time_pipeline(video, scale)


if __name__ == "__main__":
    main()
