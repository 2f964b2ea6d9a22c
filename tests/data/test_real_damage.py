import os

import numpy as np
import pytest
import torch

from tests.colour import cartoon
from vsr.catalog.degradations import make_degrader
from vsr.data.batches.shots import Shot
from vsr.data.camera import Grain
from vsr.data.stages import Clip, applied
from vsr.errors import SettingError
from vsr.ops.resize import resize


def degraded(spec, seed=0):
    planes = torch.from_numpy(cartoon(4, (136, 156))).permute(0, 3, 1, 2) / 255
    truth = Clip(planes[:, :1], resize(planes[:, 1:], (68, 78)))
    return applied(make_degrader(spec, 2), truth, np.random.default_rng(seed))


@pytest.mark.parametrize(
    ("mild", "harsh"),
    [
        *((f"{codec}:qp=2", f"{codec}:qp=20") for codec in ("mpeg2", "mpeg4", "h263", "mjpeg")),
        *((f"{codec}:crf=10", f"{codec}:crf=50") for codec in ("h264", "hevc", "vp9", "av1")),
        ("jpeg:quality=95", "jpeg:quality=10"),
        ("reupload:qp=2", "reupload:qp=20"),
        ("noise:luma=1,chroma=1", "noise:size=1,mpeg2=3"),
    ],
)
def test_each_kind_damages_luma_and_chroma_by_its_level(mild, harsh):
    clean = degraded("bicubic")
    for plane in ("luma", "chroma"):
        little, much = (
            255 * (getattr(degraded(spec), plane) - getattr(clean, plane)).std()
            for spec in (mild, harsh)
        )
        assert 0 < little < 4 and much > 1.5 * little


def test_quantisers_are_those_that_a_player_could_read():
    assert degraded("mpeg2:qp=8").quantisers == [28] * 4  # a step of 16
    assert 25 <= np.median(degraded("h264:qp=27").quantisers) <= 29
    assert max(degraded("reupload:qp=25,crf=10").quantisers) < 25
    assert not any(degraded("mjpeg").quantisers)


@pytest.mark.skipif(not hasattr(os, "sched_getscheduler"), reason="needs POSIX scheduling")
def test_av1_leaves_the_threads_priority_alone():
    before = os.sched_getscheduler(0)
    degraded("av1")
    assert os.sched_getscheduler(0) == before


@pytest.mark.parametrize("size", [0, 1.0])
def test_grain_has_the_stated_deviation_at_any_size(size):
    grey = Clip(torch.zeros(4, 1, 96, 96), torch.zeros(4, 2, 48, 48))
    noisy = Grain(5, 2, size).apply(grey, np.random.default_rng(0))
    assert 255 * noisy.luma.std() == pytest.approx(5, rel=0.1)
    assert 255 * noisy.chroma.std() == pytest.approx(2, rel=0.1)


def test_sharpening_overshoots_and_soft_blurs_the_truth_itself():
    step = np.full((1, 32, 32), 60, np.uint8)
    step[..., 16:] = 180
    rng = np.random.default_rng(0)
    plain, sharpened, soft = (
        Shot(step, make_degrader(spec, 2), rng) for spec in ("bicubic", "sharpened", "soft")
    )
    assert sharpened.frames.max() > plain.frames.max() + 5
    assert np.array_equal(sharpened.truth, step) and np.diff(soft.truth.astype(int)).max() < 50


def test_real_damage_repeats_with_its_seed_and_varies_between_seeds():
    clips = [degraded("real", seed) for seed in range(12)]
    assert torch.equal(clips[5].chroma, degraded("real", 5).chroma)
    assert len({float(clip.luma.sum()) for clip in clips}) > 9
    assert any(clip.noise for clip in clips) and not all(clip.noise for clip in clips)


@pytest.mark.parametrize(
    "spec", ["mpeg4:qp=40", "vp9:crf=70", "jpeg:quality=0", "real:noisy_share=2", "noise:luma=-1"]
)
def test_a_level_out_of_range_is_refused(spec):
    with pytest.raises(SettingError, match="from"):
        make_degrader(spec, 2)
