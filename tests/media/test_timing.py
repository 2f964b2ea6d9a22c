"""Times, sound and other tracks, on files that the tests make."""

from fractions import Fraction

import av
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import vsr
from tests.media.files import Probed, make_video, subtitle_track
from vsr.errors import InputError, SettingError
from vsr.media.read.source import parse_rate, parse_time

CONTAINERS = ["mp4", "mov", "mkv", "webm", "ts", "m2ts", "avi"]


def upscale(source, output, **options):
    return vsr.upscale(source, source.with_name(output), method="lanczos", **options)


@settings(max_examples=12)
@given(
    steps=st.lists(st.sampled_from([10, 33, 34, 40, 100, 2500]), min_size=2, max_size=30),
    suffix=st.sampled_from(["mp4", "mkv"]),
    piece_seconds=st.sampled_from([0.2, 0.5, 10]),
)
def test_uneven_times_survive_any_joins(tmp_path_factory, steps, suffix, piece_seconds):
    times = np.cumsum([0, *steps]) / 1000
    source = make_video(tmp_path_factory.mktemp("uneven") / "in.mkv", len(steps), times=times)
    new = Probed(upscale(source, f"out.{suffix}", piece_seconds=piece_seconds).output)
    assert new.numbers == list(range(len(steps)))
    assert new.times == pytest.approx(times[:-1], abs=1e-3)
    assert new.duration == pytest.approx(times[-1], abs=1e-3)


@pytest.mark.parametrize("suffix", CONTAINERS)
@pytest.mark.parametrize(("name", "audio"), [("in.mp4", "aac"), ("in.mov", "pcm_s16be")])
def test_sound_stays_in_step_in_every_container(tmp_path, suffix, name, audio):
    source = make_video(tmp_path / name, 20, audio=audio)
    new = Probed(upscale(source, f"out.{suffix}", piece_seconds=0.3).output)
    assert new.numbers == list(range(20))
    assert np.diff(new.times) == pytest.approx(0.04, abs=1e-3)
    if suffix != "avi":  # it has no times to read back
        assert new.tone_start() - new.times[0] == pytest.approx(0.2, abs=0.003)


@pytest.mark.parametrize(
    ("codec", "suffix"),
    [("hevc", "mp4"), ("hevc", "ts"), ("av1", "mkv"), ("prores", "mov"), ("ffv1", "mkv")],
)
def test_every_codec_can_be_joined(tmp_path, codec, suffix):
    source = make_video(tmp_path / "in.mp4", 14)
    result = upscale(source, f"out.{suffix}", codec=codec, piece_seconds=0.2)
    new = Probed(result.output)
    assert result.pieces >= 3
    assert (new.codec, new.numbers) == (codec, list(range(14)))
    assert np.diff(new.times) == pytest.approx(0.04, abs=1e-3)


@pytest.mark.parametrize("jump", [0, 5000])
def test_a_clock_that_restarts_or_jumps_is_mended(tmp_path, jump):
    parts = [
        make_video(tmp_path / f"{offset}.ts", 24, audio="mp2", offset=offset).read_bytes()
        for offset in (100, 100 + jump)
    ]
    (source := tmp_path / "both.ts").write_bytes(b"".join(parts))
    new = Probed(upscale(source, "out.mkv").output)
    assert new.numbers == 2 * list(range(24))
    assert np.diff(new.times) == pytest.approx(0.04, abs=1e-3)
    sound = new.of_kind("audio")[0].packets
    assert len(sound) == 2 * len(Probed(tmp_path / "100.ts").of_kind("audio")[0].packets)
    assert sound[-1][0] == pytest.approx(new.times[-1], abs=0.05)


@pytest.mark.parametrize("name", ["in.mp4", "in.mkv", "in.ts", "in.avi", "in.h264"])
def test_an_excerpt_has_exactly_its_frames(tmp_path, name):
    source = make_video(tmp_path / name, 60, options={"g": "12"})
    new = Probed(upscale(source, "out.mp4", start="0:01.2", duration=0.4).output)
    assert new.numbers == list(range(30, 40))
    assert new.times == pytest.approx(0.04 * np.arange(10), abs=1e-3)
    with pytest.raises(InputError, match="no frame lies within"):
        upscale(source, "late.mp4", start=3)


@pytest.mark.parametrize("suffix", ["mp4", "mkv", "webm"])
def test_an_excerpt_cuts_sound_subtitles_and_chapters(tmp_path, suffix):
    def extras(container, stream):
        spans = enumerate([(0, 60), (60, 400), (400, 1000), (1000, 2000)])
        tick = Fraction(1, 1000)
        container.set_chapters(
            [
                {"id": n, "start": a, "end": b, "time_base": tick, "metadata": {}}
                for n, (a, b) in spans
            ]
        )
        cues = [(0, 0.05, "gone"), (0.06, 0.3, "cut"), (0.5, 1.5, "long"), (1.6, 1.8, "late")]
        return subtitle_track(container, cues)

    source = make_video(tmp_path / "in.mkv", 50, audio="flac", setup=extras)
    new = Probed(upscale(source, f"out.{suffix}", start=0.12, duration=0.6).output)
    zero = new.times[0]
    assert new.tone_start() - zero == pytest.approx(0.08, abs=0.003)
    assert np.array(new.cues()) - zero == pytest.approx(
        np.array([(0, 0.18), (0.38, 0.6)]), abs=2e-3
    )
    assert new.of_kind("subtitle")[0].tags["language"] == "ger"
    starts = [float(chapter["start"] * chapter["time_base"]) for chapter in new.chapters]
    assert starts == pytest.approx([0, 0.28])
    assert new.duration < 0.8


def test_simultaneous_subtitles_reach_mp4(tmp_path):
    cues = [(0.1, 0.3, "one"), (0.1, 0.3, "two"), (0.2, 0.35, "three")]
    source = make_video(tmp_path / "in.mkv", setup=lambda out, _: subtitle_track(out, cues))
    stored = Probed(upscale(source, "out.mp4").output).of_kind("subtitle")[0].packets
    assert [data[2:] for *_, data in stored if data[2:]] == [b"one", b"two", b"three"]


def test_losses_are_reported_before_the_first_frame(tmp_path, caplog):
    cues = [(0.1, 0.3, "one")]
    source = make_video(
        tmp_path / "in.mkv", audio="flac", setup=lambda c, _: subtitle_track(c, cues)
    )
    seen = []
    upscale(source, "out.ts", progress=lambda *_: seen.append(caplog.text))
    assert "audio track 1 (flac) is converted to aac" in seen[0]
    assert "subtitle track 2 (subrip, ger) is dropped" in seen[0]


def test_sound_that_outlasts_the_picture_is_kept_and_is_no_damage(tmp_path):
    def long_sound(container, stream):
        sound = container.add_stream("flac", 8000, layout="mono")
        frame = av.AudioFrame.from_ndarray(np.zeros((1, 24000), "i2"), "s16", "mono")
        frame.rate, frame.pts = 8000, 0
        return [*sound.encode(frame), *sound.encode(None)]

    result = upscale(make_video(tmp_path / "in.mkv", setup=long_sound), "out.mkv")
    assert not result.damage
    assert Probed(result.output).duration == pytest.approx(3, abs=0.01)


@pytest.mark.parametrize("name", ["in.mkv", "in.avi", "in.y4m", "in.yuv"])
def test_a_truncated_file_gives_its_frames_and_says_so(tmp_path, name):
    codec = {".y4m": "rawvideo", ".yuv": "rawvideo"}.get(name[2:], "mjpeg")
    layout = "yuvj420p" if codec == "mjpeg" else "yuv420p"
    source = make_video(tmp_path / name, 51, codec=codec, pix_fmt=layout)
    assert not upscale(source, "whole.y4m", input_size="64x48").damage
    source.write_bytes(source.read_bytes()[: source.stat().st_size // 2])
    result = upscale(source, "out.mp4", input_size="64x48")
    assert "ended early" in result.damage[0]
    assert Probed(result.output).numbers[:15] == list(range(15))


@pytest.mark.parametrize(("fps", "rate"), [(None, 30), ("23.976", Fraction(24000, 1001))])
def test_a_bare_stream_has_its_own_rate_unless_given_one(tmp_path, fps, rate):
    source = make_video(tmp_path / "in.h264", rate=30)
    assert Probed(upscale(source, "out.mp4", fps=fps).output).rate == rate


def test_times_and_rates_as_users_write_them():
    assert [parse_time(each, "") for each in ("90", "1:30", "0:01:30.0", 90.0, 90)] == [90] * 5
    assert parse_rate("29.97") == parse_rate("30000/1001") == Fraction(30000, 1001)
    assert parse_rate(12.5) == Fraction(25, 2)
    for bad in ("-1", "soon", "", "nan", float("inf")):
        with pytest.raises(SettingError):
            parse_time(bad, "--start")
    for bad in ("0", "1/0", "fast", -25):
        with pytest.raises(SettingError):
            parse_rate(bad)
