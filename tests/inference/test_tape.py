"""A tape is told from digital video, gets weights of its own, and loses its chroma's delay."""

import numpy as np
import pytest
import torch

import vsr
from tests.colour import cartoon, decibels, read_planes, write_planes
from vsr.api.inspect import inspect
from vsr.data.stages import Clip, to_bytes
from vsr.data.tape import Tape
from vsr.inference.chroma_averaging import ChromaAverage
from vsr.inference.tape_signs import chroma_delay, is_smeared
from vsr.jobs import traits
from vsr.media.read.luma import read_pictures

SIZE = 128, 160


def taped(path, delay, smear=3, seed=3, blur=0.5, clip=None):
    clip = cartoon(8, SIZE, seed=seed) if clip is None else clip
    planes = torch.from_numpy(clip).permute(0, 3, 1, 2) / 255
    tape = Tape(blur, 0, noise=2, chroma_noise=2, streak=1, smear=smear, delay=delay, dropouts=0)
    clip = tape.apply(Clip(planes[:, :1], planes[:, 1:]), np.random.default_rng(0))
    damaged = to_bytes(torch.cat([clip.luma, clip.chroma], 1)).permute(0, 2, 3, 1).numpy()
    return write_planes(path, damaged)


@pytest.mark.parametrize("delay", [0, 2, 3.5])
def test_the_delay_is_found(tmp_path, delay):
    found = chroma_delay(read_pictures(taped(tmp_path / "tape.mkv", delay)))
    assert found == pytest.approx(delay, abs=0.7) and (found == 0) == (delay == 0)


@pytest.mark.parametrize("seed", range(4))
def test_digital_video_has_none(tmp_path, seed):
    clip = write_planes(tmp_path / "clip.mkv", cartoon(2, SIZE, seed=seed), codec="libx264", crf=35)
    pictures = list(read_pictures(clip))
    assert chroma_delay(pictures) == 0 and not is_smeared(pictures)


def test_a_horizon_is_no_tape(tmp_path):
    bands = cartoon(2, SIZE)[:, :, 80:81].repeat(SIZE[1], 2)
    bands[:, 40:50, 60:70] = 60
    assert not is_smeared(list(read_pictures(write_planes(tmp_path / "sea.mkv", bands))))


@pytest.mark.parametrize(("levels", "is_tape"), [(1, False), (4, True)])
def test_a_codec_s_rounding_in_a_grey_picture_is_no_tape(tmp_path, levels, is_tape):
    clip = cartoon(2, SIZE)
    clip[..., 1:] = 128 + np.where(np.arange(SIZE[0]) % 32 < 16, levels, -levels)[:, None, None]
    assert is_smeared(list(read_pictures(write_planes(tmp_path / "grey.mkv", clip)))) == is_tape


def test_a_tape_gets_weights_that_do_better_on_it(tmp_path):
    source = taped(tmp_path / "tape.mkv", 0, smear=4, blur=1.0)
    truth = read_planes(write_planes(tmp_path / "truth.mkv", cartoon(8, SIZE)))
    own, general = (
        vsr.upscale(source, tmp_path / f"{name}.y4m", scale=1, weights=name)
        for name in (None, "general")
    )
    assert own.weights == inspect(source, scale=4).weights == "tape x2"
    for ours, other, true in zip(
        *map(read_planes, (own.output, general.output)), truth, strict=True
    ):
        assert decibels(ours, true) > decibels(other, true) + 0.1


@pytest.mark.parametrize("method", ["fast", "realtime"])
def test_a_job_takes_it_out_and_says_so(tmp_path, monkeypatch, caplog, method):
    source = taped(tmp_path / "tape.mkv", 3.5)
    truth = read_planes(write_planes(tmp_path / "truth.mkv", cartoon(8, SIZE)))[1]

    def score(name):
        made = vsr.upscale(source, tmp_path / name, method=method, scale=1)
        return decibels(read_planes(made.output)[1], truth)

    with caplog.at_level("INFO", "vsr"):
        corrected = score("corrected.y4m")
    assert "pixels late" in caplog.text
    monkeypatch.setattr(traits, "chroma_delay", lambda _: 0.0)
    assert corrected > score("late.y4m") + 1.5


def test_a_tape_s_colour_stops_boiling_unless_its_grain_is_wanted(tmp_path, monkeypatch):
    still = cartoon(1, SIZE, seed=3).repeat(8, 0)
    source = taped(tmp_path / "tape.mkv", 0, smear=4, blur=1.0, clip=still)

    def flicker(**options):
        made = vsr.upscale(source, tmp_path / "out.y4m", overwrite=True, **options)
        return np.diff(read_planes(made.output)[1][4:].astype(float), axis=0).std()

    steady, grainy = flicker(), flicker(denoise=0)
    monkeypatch.setattr(ChromaAverage, "__call__", lambda _, picture, luma: picture)
    assert steady < 0.7 * flicker() and grainy == flicker(denoise=0)
