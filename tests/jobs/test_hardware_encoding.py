"""x264 at another CRF stands in for NVENC, so that only the choice is tested."""

import os
from dataclasses import replace
from types import SimpleNamespace

import pytest
import torch

import vsr
from tests.colour import cartoon, read_planes, write_planes
from vsr.jobs import hardware_encoding, upscaling
from vsr.media.write.codec_table import CODECS

HARDWARE, SOFTWARE = b"crf=31.0", b"crf=17.0"


@pytest.fixture
def upscaled(tmp_path, monkeypatch):
    """The bytes of a job's output, on a machine with 4 cores and a large card."""
    clip = write_planes(tmp_path / "clip.mkv", cartoon(6, (32, 48)))
    card = SimpleNamespace(multi_processor_count=100)
    monkeypatch.setitem(CODECS, "h264_nvenc", replace(CODECS["h264"], crf=31))
    monkeypatch.setattr(torch.cuda, "get_device_properties", lambda device: card)
    monkeypatch.setattr(os, "cpu_count", lambda: 4)

    def choose(job, device):
        return hardware_encoding.with_hardware_encoder(job, torch.device("cuda"))

    monkeypatch.setattr(upscaling, "with_hardware_encoder", choose)

    def run(**options):
        usual = {"method": "bicubic", "device": "cpu", "piece_seconds": 0.08}
        output = vsr.upscale(clip, tmp_path / "out.mp4", **usual, **options).output
        assert len(read_planes(output)[0]) == 6
        return output.read_bytes()

    return run


def test_a_processor_that_would_hold_the_job_up_gives_way(upscaled):
    assert HARDWARE in upscaled()


def test_one_that_keeps_up_does_not(upscaled, monkeypatch):
    monkeypatch.setattr(os, "cpu_count", lambda: 16)
    assert SOFTWARE in upscaled()


@pytest.mark.parametrize("options", [{"codec": "h264"}, {"crf": 17}, {"preset": "veryfast"}])
def test_any_choice_of_the_user_s_stands(upscaled, options):
    assert SOFTWARE in upscaled(**options)


def test_an_encoder_that_does_not_open_is_passed_over_in_silence(upscaled, monkeypatch, caplog):
    monkeypatch.setitem(CODECS, "h264_nvenc", replace(CODECS["h264_nvenc"], preset="none"))
    assert SOFTWARE in upscaled()
    assert not [each for each in caplog.records if each.levelname == "WARNING"]


@pytest.mark.parametrize(("cores", "encoder"), [(16, SOFTWARE), (4, HARDWARE)])
def test_an_unfinished_job_keeps_its_encoder(upscaled, monkeypatch, caplog, cores, encoder):
    def interrupt(done, total):
        if done == 4:
            raise KeyboardInterrupt

    monkeypatch.setattr(os, "cpu_count", lambda: cores)
    with pytest.raises(KeyboardInterrupt):
        upscaled(progress=interrupt)
    monkeypatch.setattr(os, "cpu_count", lambda: 20 - cores)
    with caplog.at_level("INFO", "vsr"):
        assert encoder in upscaled()
    assert "Resuming" in caplog.text
