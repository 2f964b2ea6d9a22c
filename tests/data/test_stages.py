import numpy as np
import pytest
import torch

from tests.helpers import moving_clip, psnr
from vsr.catalog.degradations import degradation_entry, degradation_spec, make_degrader
from vsr.catalog.entries import names
from vsr.data.stages import Codec
from vsr.errors import SettingError


def degrade(spec, frames, scale=2, seed=0):
    return make_degrader(spec, scale)(frames, np.random.default_rng(seed))


@pytest.mark.parametrize("name", names("degradation"))
def test_every_degradation_is_seeded_and_gives_8_bit_frames(name):
    truth = moving_clip(3, (45, 63))
    frames = degrade(name, truth, 3)
    assert frames.shape == (3, 1, 15, 21)
    torch.testing.assert_close(frames * 255, (frames * 255).round())
    assert torch.equal(frames, degrade(name, truth, 3))


def test_box_noise_has_the_stated_variance():
    frames = degrade("box_noise", torch.full((4, 1, 200, 200), 0.5))
    assert (frames * 255).var() == pytest.approx(10 + 1 / 12, rel=0.03)
    assert frames.std() == pytest.approx(make_degrader("box_noise", 2).noise_std, rel=0.02)


@pytest.mark.parametrize("codec", ["h264", "hevc"])
@pytest.mark.parametrize("level", ["crf", "qp"])
def test_a_higher_level_loses_more(codec, level):
    truth = moving_clip(5, (128, 128))
    clean = degrade("bicubic", truth)
    scores = [psnr(degrade(f"{codec}:{level}={value}", truth), clean) for value in (10, 25, 40)]
    assert scores[0] > 40 and scores[0] > scores[1] + 3 and scores[1] > scores[2] + 3


def test_lossless_h264_changes_nothing():
    truth = moving_clip(3, (34, 50))
    assert torch.equal(degrade("h264:qp=0", truth), degrade("bicubic", truth))


def test_mixed_runs_from_clean_to_heavy():
    mixed, rng = make_degrader("mixed", 2), np.random.default_rng(0)
    chains = [mixed.draw(rng) for _ in range(400)]
    codecs = [stage for chain in chains for stage in chain.stages if isinstance(stage, Codec)]
    assert {stage.codec for stage in codecs} == {"h264", "hevc"}
    assert min(stage.crf for stage in codecs) <= 15 and max(stage.crf for stage in codecs) >= 37
    assert any(not chain.stages for chain in chains)
    assert len({chain.operator for chain in chains}) >= 6


def test_a_band_mixes_fixed_quantisers_with_the_crfs_that_come_to_them():
    band, rng = make_degrader("mixed:qp=[30,30,30],coded_share=1", 2), np.random.default_rng(0)
    codecs = [band.draw(rng).stages[-1] for _ in range(80)]
    assert {(each.codec, each.crf, each.qp) for each in codecs} == {
        *(("h264", None, 30), ("hevc", None, 30)),
        *(("h264", 26, None), ("hevc", 28, None)),
    }


@pytest.mark.parametrize("spec", ["bicubic", "h264:crf=30,preset=slow", "mixed:qp=[20,25,30]"])
def test_a_spec_survives_a_round_trip(spec):
    assert degradation_spec(spec.partition(":")[0], degradation_entry(spec)) == spec


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("bicubc", "did you mean 'bicubic'"),
        ("h264:crf=99", "0 to 51"),
        ("h264:crf=high", "0 to 51"),
        ("h264:23", "as in h264:crf=23"),
        ("h264:crff=23", "did you mean 'crf'"),
        ("hevc:crf=20,qp=20", "one level"),
        ("gaussian:sigma=-1", "sigma"),
        ("box_noise:variance=much", "takes a value like"),
    ],
)
def test_a_bad_spec_says_why(spec, message):
    with pytest.raises(SettingError, match=message):
        make_degrader(spec, 2)
