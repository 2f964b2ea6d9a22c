"""`--bitrate` and `--encoder-option`."""

import cv2
import numpy as np
import pytest

import vsr
from tests.media.files import Probed, make_video, upscale_command


@pytest.fixture(scope="module")
def clip(tmp_path_factory):
    noise = np.random.default_rng(0).integers(256, size=(75, 12, 16, 3), dtype="u1")
    frames = [cv2.resize(each, (64, 48)) for each in noise]
    return make_video(tmp_path_factory.mktemp("clip") / "in.mp4", frames)


@pytest.mark.parametrize(
    ("codec", "rate"), [("h264", 100), ("h264", 400), ("hevc", 200), ("vp9", 100)]
)
def test_the_bitrate_is_met(tmp_path, clip, codec, rate):
    output = tmp_path / "out.mkv"
    assert upscale_command(clip, output, "--codec", codec, "--bitrate", f"{rate}k") == 0
    assert output.stat().st_size * 8 / 3 == pytest.approx(1000 * rate, rel=0.3)


def test_options_reach_the_encoder_and_add_to_ours(tmp_path, clip):
    options = ["g=5", "x264-params=scenecut=0", "x264-params=ref=2", "qp=30"]
    flags = [word for each in options for word in ("--encoder-option", each)]
    output = tmp_path / "out.mp4"
    assert upscale_command(clip, output, "--duration", "0.5", *flags) == 0
    assert [n for n, each in enumerate(Probed(output).frames) if each.key_frame] == [0, 5, 10]
    stated = output.read_bytes()  # x264 writes its settings into the stream
    assert all(each in stated for each in (b" ref=2", b"stitchable=1", b"rc=cqp", b" qp=30"))


def test_fuse_takes_them(tmp_path, clip):
    quick = {"start_from": "bicubic", "settings": {"iterations": 1}, "duration": 0.1}
    output = tmp_path / "out.mp4"
    vsr.fuse(clip, output, bitrate=300_000, encoder_options={"g": 7}, **quick)
    assert b"bitrate=300" in output.read_bytes() and b"keyint=7" in output.read_bytes()


@pytest.mark.parametrize(
    ("name", "flags", "said"),
    [
        ("o.mp4", "--bitrate fast", "as in 2500k"),
        ("o.mp4", "--bitrate 4000", "as in 2500k"),
        ("o.mp4", "--bitrate 1M --crf 20", "leave one out"),
        ("o.mkv", "--bitrate 1M --codec ffv1", "takes no --bitrate"),
        ("o.y4m", "--bitrate 1M", "no use"),
        ("o.gif", "--crf 20", "for video"),
        ("o.mp4", "--encoder-option tune", "KEY=VALUE"),
        ("o.mp4", "--encoder-option b=1M", "use --bitrate"),
        ("o.mp4", "--encoder-option tunes=film", "no option 'tunes'"),
        ("o.mp4", "--encoder-option ar=44100", "no option 'ar'"),
        ("o.webm", "--encoder-option x264-params=ref=2", "no option 'x264-params'"),
        ("o.mp4", "--encoder-option tune=opera", "tune=opera"),
        ("o.mp4", "--encoder-option g=often", "g=often"),
        ("o.mp4", "--encoder-option maxrate=1M", "bufsize"),
        ("o.mp4", "--encoder-option x264-params=bogus=1", "bogus"),
        ("o.mp4", "--codec hevc --encoder-option x265-params=bogus=1", "bogus"),
        ("o.mp4", "--codec av1 --encoder-option svtav1-params=bogus=1", "bogus"),
    ],
)
def test_what_would_be_ignored_is_refused(tmp_path, capsys, clip, name, flags, said):
    for _ in range(2):  # FFmpeg's log leaves out what it has just said
        assert upscale_command(clip, tmp_path / name, *flags.split()) == 2
        assert said in capsys.readouterr().err.splitlines()[-1]
    assert not any(tmp_path.iterdir())
