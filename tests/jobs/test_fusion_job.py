"""`fuse` and `evaluate` have the runner and the guards of `upscale`."""

import numpy as np
import pytest
import torch

import vsr
from tests.encoding import halved, write_coded
from tests.helpers import moving_clip, moving_luma, write_luma_video
from vsr.catalog.enlarger import clip_enlarger
from vsr.flow import LucasKanade
from vsr.inference import precision
from vsr.jobs.fusion import copies as fuse_copies
from vsr.media.read.luma import read_luma
from vsr.media.read.opening import open_source
from vsr.methods.fusion import Lfbf

FRAMES = 24
OPTIONS = {"settings": {"iterations": 2}, "start_from": "fast", "device": "cpu"}


@pytest.fixture(scope="module")
def copies(tmp_path_factory):
    """A lead at 30 frames a second, a copy at 60 and a short one at 15."""
    folder, truth = tmp_path_factory.mktemp("copies"), moving_luma(2 * FRAMES, (64, 64), speed=0.3)
    return [
        write_coded(folder / "quick.mkv", halved(truth), "libx264", rate=60, qp=12),
        write_coded(folder / "lead.mp4", truth[::2], "libx264", rate=30, qp=30),
        write_coded(folder / "slow.mkv", halved(truth)[:36:4], "libx264", rate=15, qp=12),
    ]


def frames_of(result):
    return np.stack(list(read_luma(result.output))).astype(int)


def interrupt(copies, output, after, **options):
    def stop(done, total):
        if done > after:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        vsr.fuse(copies, output, progress=stop, **options)
    assert not output.exists()


def test_an_interrupted_fusion_goes_on_with_the_same_frames(copies, tmp_path, monkeypatch):
    options = OPTIONS | {"piece_seconds": 10 / 30}
    unbroken = vsr.fuse(copies, tmp_path / "unbroken.y4m", **options)
    one_piece = vsr.fuse(copies, tmp_path / "one.y4m", **OPTIONS)
    assert (unbroken.pieces, one_piece.pieces) == (3, 1)
    assert abs(frames_of(unbroken) - frames_of(one_piece)).mean() < 0.05

    interrupt(copies, output := tmp_path / "resumed.y4m", 21, **options)
    solved, refine = [], Lfbf.refine
    monkeypatch.setattr(Lfbf, "refine", lambda *given: solved.append(1) or refine(*given))
    resumed = vsr.fuse(copies, output, **options)
    assert (resumed.pieces_reused, len(solved)) == (2, 4)
    assert resumed.frames_used == unbroken.frames_used == (FRAMES, FRAMES, 9)
    assert output.read_bytes() == unbroken.output.read_bytes()


def test_other_copies_start_afresh(copies, tmp_path, caplog):
    options = OPTIONS | {"start_from": "bicubic", "piece_seconds": 0.1, "duration": 0.2}
    interrupt(copies[:2], output := tmp_path / "out.y4m", 4, **options)
    assert vsr.fuse(copies[1:], output, **options).pieces_reused == 0
    assert "differs in its copies" in caplog.text


def test_fusion_runs_its_networks_on_tiles(tmp_path, monkeypatch):
    areas, forward = [], precision.InferenceNetwork.forward

    def measured(network, features):
        areas.append(features[0, 0].numel())
        return forward(network, features)

    monkeypatch.setattr(precision.InferenceNetwork, "forward", measured)
    copy = write_coded(tmp_path / "copy.mp4", moving_luma(2, (128, 128)), "libx264", qp=30)
    options = OPTIONS | {"size": "256x256"}
    whole = vsr.fuse(copy, tmp_path / "whole.y4m", **options)
    largest = max(areas)
    areas.clear()
    tiled = vsr.fuse(copy, tmp_path / "tiled.y4m", tile=32, **options)
    assert max(areas) < largest
    assert abs(frames_of(whole) - frames_of(tiled)).max() <= 1


def test_fusion_starts_from_the_flow_that_suits_the_device(copies):
    source = open_source(copies[0])
    reader = fuse_copies.copy_reader(source, None, (64, 64), source.description.layout)
    enlarger = fuse_copies.Enlarger(reader, None, "fast", torch.device("meta"))
    assert isinstance(enlarger.method.flow, LucasKanade)


@pytest.mark.parametrize("command", ["fuse", "evaluate", "clip_enlarger"])
def test_an_overflow_is_computed_again(copies, tmp_path, monkeypatch, command):
    def run(name):
        if command == "fuse":
            return frames_of(vsr.fuse(copies[:2], tmp_path / name, duration=0.05, **OPTIONS))
        if command == "clip_enlarger":
            return 255 * clip_enlarger("fast")(moving_clip(2, (32, 32)), 2).numpy()
        clip = write_luma_video(tmp_path / f"{name}.mkv", moving_luma(2, (32, 32)))
        return 100 * vsr.evaluate(clip, "fast", device="cpu", half=True)["fast"].psnr

    monkeypatch.setattr(precision, "fastest_dtype", lambda _: torch.float32)
    exact = run("exact.y4m")
    monkeypatch.setattr(precision, "fastest_dtype", lambda _: torch.float16)
    monkeypatch.setattr(
        precision.InferenceNetwork, "forward", lambda self, given: self.exact(given.float()) / 0
    )
    np.testing.assert_allclose(run("retried.y4m"), exact, atol=1)
