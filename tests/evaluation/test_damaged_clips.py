"""The benchmarks' own damage and scores, which the shipped weights are judged by."""

import numpy as np
import pytest

from benchmarks import damaged_clips as damaged


@pytest.fixture
def truth():
    picture = np.random.default_rng(0).integers(108, 148, (100, 96, 3), np.uint8)
    return damaged.from_rgb(np.roll(picture, shift, 1) for shift in range(4))


@pytest.mark.parametrize("name", damaged.KINDS)
def test_the_baseline_of_each_kind_has_the_truths_shape(name, truth, tmp_path):
    kind, path = damaged.KINDS[name], tmp_path / "small.mkv"
    damaged.write_damaged(truth, kind, path)
    baseline = damaged.lanczos(path, kind.scale, interlaced=kind.interlaced)
    assert damaged.lumas(baseline).shape == (4, 100, 96)


def test_the_earlier_frame_is_the_top_field(tmp_path):
    levels = 40, 80, 120, 160
    frames = damaged.from_planes(np.full((96, 64), level, np.uint8) for level in levels)
    damaged.write_damaged(frames, damaged.KINDS["interlaced"], tmp_path / "small.mkv")
    woven = damaged.read(tmp_path / "small.mkv")
    assert all(frame.interlaced_frame for frame in woven)
    assert damaged.lumas(woven)[:, :2].mean(2).ravel() == pytest.approx(levels, abs=2)


def test_texture_falls_with_blur_and_gives_noise_no_credit(truth):
    blurred = damaged.filtered(truth, [("gblur", "sigma=1")])
    noisy = damaged.filtered(truth, [("noise", "c0s=6")])
    assert max(damaged.texture(blurred, truth)) < 0.5
    assert damaged.texture(noisy, truth) == pytest.approx([1] * 4, abs=0.05)
