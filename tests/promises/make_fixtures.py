"""Makes one of each file that release 1 wrote. `make_release2.py` does so for release 2.

It runs on release 1's code, and its results are never made again with a later one:

    git worktree add ../release1 d7aa362
    PYTHONPATH=../release1 python tests/promises/make_fixtures.py
"""

import os
import shutil
import tempfile
from contextlib import chdir, suppress
from importlib import import_module
from pathlib import Path
from unittest.mock import patch

import av
import numpy as np
import torch

import vsr
from vsr.cli.main import main

OUT = Path(__file__).resolve().parent / "release1"
TRAIN = [
    *("experiment=fast", "steps=20", "half_weights=false", "schedule.warmup_steps=2"),
    *("method.channels=4", "method.blocks=1", "method.hidden=2", "task.half=false"),
    *("data.val_shots=1", "data.val_frames=2", "data.val_side=16", "trainer.accelerator=cpu"),
    *("data.sampler.batch_size=1", "data.sampler.crop=16", "data.sampler.shot_side=24"),
    *("data.sampler.bank=2", "data.sampler.shot_frames=4", "optimizer=adam"),
]
STOPPED_AT = 13  # by then every group of the batch has a state to carry
MODIFIED_NS = 1_700_000_000 * 10**9
PIECE_SECONDS = 0.32


def make_clip():
    """Two scenes of 12 frames, without loss."""
    filming, procedural = (import_module(f"vsr.data.{name}") for name in ("filming", "procedural"))
    rng = np.random.default_rng(0)
    scenes = [
        filming.film(procedural.procedural_picture(rng, 96), rng, frames=12, size=(32, 48), speed=1)
        for _ in range(2)
    ]
    with av.open("clip.mp4", "w") as container:
        stream = container.add_stream("libx264", rate=25, options={"qp": "0"})
        stream.height, stream.width = 32, 48
        for luma in np.concatenate(scenes):
            planes = np.concatenate([luma, np.full((16, 48), 128, np.uint8)])
            container.mux(stream.encode(av.VideoFrame.from_ndarray(planes, format="yuv420p")))
        container.mux(stream.encode(None))
    os.utime("clip.mp4", ns=(MODIFIED_NS, MODIFIED_NS))
    shutil.copy("clip.mp4", OUT)


def make_runs():
    """A run that was interrupted, and the weights of the same run left to finish."""
    from vsr.training.upscaling import UpscalingTask

    assert main(["train", *TRAIN, "run=whole"]) == 0
    shutil.copy("whole/weights.safetensors", OUT)
    loss_on = UpscalingTask.loss_on

    def interrupted(task, sample):
        if task.global_step == STOPPED_AT:
            raise KeyboardInterrupt
        return loss_on(task, sample)

    with patch.object(UpscalingTask, "loss_on", interrupted):
        assert main(["train", *TRAIN, "run=run"]) == 130
    (OUT / "run").mkdir()
    shutil.copy("run/config.yaml", OUT / "run")
    checkpoint = torch.load("run/last.ckpt", weights_only=True)
    for state in checkpoint["callbacks"].values():  # Lightning stores absolute paths
        paths = {key: value for key, value in state.items() if isinstance(value, str) and value}
        state.update({key: os.path.relpath(value) for key, value in paths.items()})
    torch.save(checkpoint, OUT / "run/last.ckpt")


def make_job():
    """A job that was interrupted after two of three pieces, and its result if left to finish."""

    def stop(done, total):
        if done > 17:
            raise KeyboardInterrupt

    options = {"piece_seconds": PIECE_SECONDS, "device": "cpu"}
    vsr.upscale("clip.mp4", OUT / "whole.mp4", **options)
    with suppress(KeyboardInterrupt):
        vsr.upscale("clip.mp4", "out.mp4", progress=stop, **options)
    shutil.copytree("out.mp4.vsr-job", OUT / "out.mp4.vsr-job")


def make_set_and_scores():
    assert main(["prepare", "clip.mp4", "--output", str(OUT / "prepared")]) == 0
    shutil.copy(OUT / "weights.safetensors", ".")
    methods = ["--method", "bicubic", "--method", "fast:weights=weights.safetensors"]
    command = ["evaluate", "clip.mp4", *methods, "--device", "cpu", "--report", "report"]
    assert main(command) == 0
    shutil.copy("report/scores.json", OUT)


if __name__ == "__main__":
    OUT.mkdir()
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        for step in (make_clip, make_runs, make_job):
            step()
        make_set_and_scores()
