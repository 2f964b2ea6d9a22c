"""Makes one of each file that release 2 wrote, and the frames that its weights gave.

It runs on release 2's code, and its results are never made again with a later one:

    git worktree add ../release2 8ad55ac
    OMP_NUM_THREADS=1 PYTHONPATH=../release2 python tests/promises/make_release2.py
"""

import os
import shutil
import tempfile
from contextlib import chdir, redirect_stdout, suppress
from importlib import import_module
from pathlib import Path
from unittest.mock import patch

import av
import numpy as np
import torch

import vsr
from vsr.cli.main import main

OUT = Path(__file__).resolve().parent / "release2"
_TINY = [
    *("steps=12", "half_weights=false", "schedule.warmup_steps=2", "optimizer.lr=0.02"),
    *("method.channels=4", "task.half=false", "trainer.accelerator=cpu"),
    *("data.val_shots=1", "data.val_frames=2", "data.val_side=16"),
    *("data.sampler.batch_size=1", "data.sampler.crop=16", "data.sampler.shot_side=24"),
    *("data.sampler.pool_size=2", "data.sampler.shot_frames=4"),
    *("data.scenes.clip_share=0", "data.scenes.procedural_share=1"),
]
_CELL = ["method.blocks=1", "method.hidden=2"]
TRAIN = {
    name: [f"experiment={name}", *_TINY, *settings, f"run=runs/{name}"]
    for name, settings in {
        "fast": _CELL,
        "restoration": [*_CELL, "method.coarse_channels=4", "method.coarse_blocks=1"],
        # The teacher is a shipped file, which a release may replace.
        "realtime": ["method.layers=2", "task.teacher=null"],
    }.items()
}
STOPPED_AT = 8
#: By the name of the result: the weights, the input and the options. No shipped weights take part.
UPSCALES = {
    "fast_x2": ("fast", "clip.mp4", {"chroma": "resample"}),
    "fast_x1": ("fast", "clip.mp4", {"chroma": "resample", "scale": 1}),
    "restoration_x2": ("restoration", "clip.mp4", {"chroma": "resample"}),
    "restoration_x1": ("restoration", "clip.mp4", {"chroma": "resample", "scale": 1}),
    "restoration_denoise": ("restoration", "clip.mp4", {"chroma": "resample", "denoise": 0.5}),
    "restoration_interlaced": ("restoration", "interlaced.mp4", {"chroma": "resample"}),
    "realtime_x2": ("realtime", "clip.mp4", {}),
    "realtime_x1": ("realtime", "clip.mp4", {"scale": 1}),
}
BATCH = [
    *("upscale", "shelf", "--output-dir", "upscaled"),
    *("--method", "bicubic", "--scale", "3", "--crf", "30", "--quiet", "--json"),
]
EVALUATE = [
    *("evaluate", "scenes.mp4", "--metric", "chroma", "--device", "cpu", "--method", "bicubic"),
    *("--method", "realtime:weights=weights/realtime.safetensors"),
]
MODIFIED_NS = 1_700_000_000 * 10**9


def upscale_case(name, output):
    weights, clip, options = UPSCALES[name]
    weights = f"weights/{weights}.safetensors"
    return vsr.upscale(clip, output, weights=weights, codec="ffv1", device="cpu", **options)


def scene(rng, frames, size):
    """[T, 1.5 H, W]: a moving picture, whose chroma follows its luma."""
    filming, procedural = (
        import_module(f"vsr.data.synthetic.{name}") for name in ("filming", "procedural")
    )
    picture = procedural.procedural_picture(rng, 96)
    luma = np.stack(filming.film(picture, rng, frames=frames, size=size, speed=1))
    small = luma[:, ::2, ::2]
    chroma = np.stack([96 + small // 4, 176 - small // 3], 1)
    return np.concatenate([luma, chroma.reshape(frames, -1, size[1])], 1)


def write_clip(name, frames, rate=25, **options):
    with av.open(name, "w") as container:
        stream = container.add_stream("libx264", rate=rate, options=options)
        stream.height, stream.width = frames.shape[1] * 2 // 3, frames.shape[2]
        for planes in frames:
            container.mux(stream.encode(av.VideoFrame.from_ndarray(planes, format="yuv420p")))
        container.mux(stream.encode(None))
    os.utime(name, ns=(MODIFIED_NS, MODIFIED_NS))


def make_clips():
    rng, size = np.random.default_rng(0), (32, 48)
    frames = scene(rng, 4, size)
    noisy = (frames + rng.normal(0, 4, frames.shape)).clip(0, 255).astype(np.uint8)
    write_clip("clip.mp4", noisy, qp="26")
    woven = frames[::2].copy()
    woven[:, 1:32:2] = frames[1::2, 1:32:2]
    write_clip("interlaced.mp4", woven, qp="26", flags="+ildct+ilme")
    write_clip("scenes.mp4", np.concatenate([scene(rng, 12, size) for _ in range(2)]), qp="26")
    # At this rate a piece of the default length has the fewest frames: 40.
    write_clip("long.mp4", scene(rng, 88, (16, 24)), rate=4, qp="26")


def make_runs():
    """Runs that were interrupted, and the weights of the same runs left to finish."""
    task = import_module("vsr.training.task").Task
    training_step = task.training_step

    def interrupted(self, sample):
        if self.global_step == STOPPED_AT:
            raise KeyboardInterrupt
        return training_step(self, sample)

    Path("weights").mkdir()
    for name, settings in TRAIN.items():
        run = Path("runs", name)
        assert main(["train", *settings]) == 0
        shutil.copy(run / "weights.safetensors", f"weights/{name}.safetensors")
        shutil.rmtree(run)
        with patch.object(task, "training_step", interrupted):
            assert main(["train", *settings]) == 130
        checkpoint = torch.load(run / "last.ckpt", weights_only=True)
        for state in checkpoint["callbacks"].values():  # Lightning stores absolute paths
            paths = {key: value for key, value in state.items() if isinstance(value, str) and value}
            state.update({key: os.path.relpath(value) for key, value in paths.items()})
        config = (run / "config.yaml").read_bytes()
        shutil.rmtree(run)
        run.mkdir()
        (run / "config.yaml").write_bytes(config)
        torch.save(checkpoint, run / "last.ckpt")


def make_frames():
    Path("frames").mkdir()
    for name in UPSCALES:
        upscale_case(name, f"frames/{name}.mkv")


def print_to(name, command):
    with Path(name).open("w") as file, redirect_stdout(file):
        assert main(command) == 0


def make_batch():
    """A batch that has done the first of its two files."""
    Path("shelf").mkdir()
    shutil.copy("clip.mp4", "shelf/a.mp4")
    print_to("batch.json", BATCH)
    shutil.copy("clip.mp4", "shelf/b.mp4")


def make_job():
    """A job that was interrupted after two of three pieces, and its result if left to finish."""

    def stop(done, total):
        if done > 82:
            raise KeyboardInterrupt

    vsr.upscale("long.mp4", "whole.mp4", device="cpu")
    with suppress(KeyboardInterrupt):
        vsr.upscale("long.mp4", "out.mp4", progress=stop, device="cpu")


def make_set_and_reports():
    assert main(["prepare", "scenes.mp4", "--output", "prepared"]) == 0
    assert main([*EVALUATE, "--json", "scores.json"]) == 0
    print_to("inspect.json", ["inspect", "clip.mp4", "--json"])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        for step in (make_clips, make_runs, make_frames, make_batch, make_job):
            step()
        make_set_and_reports()
        shutil.copytree(folder, OUT)
