"""Every encoder is asked only for what FFmpeg says it takes, even where its hardware is missing."""

from dataclasses import replace
from io import BytesIO

import av
import numpy as np
import pytest

import vsr
from tests.media.files import Probed, make_video, upscale_command
from vsr.errors import OutputError
from vsr.media.picture import Layout, Picture
from vsr.media.planes import to_frame
from vsr.media.read.opening import open_source
from vsr.media.write import encoders
from vsr.media.write.encoders import CODECS, Encoding
from vsr.media.write.geometry import Sizing
from vsr.media.write.target import Target, make_sink

PRESENT = [name for name, codec in CODECS.items() if codec.encoder in av.codecs_available]
HARDWARE = [name for name in CODECS if "_" in name]


@pytest.fixture(scope="module")
def clips(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clips")
    names = ("yuv420p", "yuv420p10le", "yuva444p16le", "gray")
    return {n: make_video(folder / f"{n}.mkv", 3, codec="ffv1", pix_fmt=n) for n in names}


def unopened(clip, asked):
    sink = make_sink(open_source(clip), Target.at("out.mkv"), Sizing(2), asked)
    return sink.video.add_stream(av.open(BytesIO(), "w", "matroska")), sink.layout


@pytest.mark.parametrize("name", PRESENT)
def test_the_pixel_format_is_one_that_the_encoder_lists(clips, name):
    listed = av.Codec(CODECS[name].encoder, "w").video_formats
    has_10_bits = any(each.components and each.components[0].bits == 10 for each in listed)
    for stored, clip in clips.items():
        if stored.endswith("le") and not has_10_bits:
            with pytest.raises(OutputError, match="only 8; use --codec hevc"):
                unopened(clip, Encoding(name))
            continue
        stream, layout = unopened(clip, Encoding(name))
        assert stream.codec_context.pix_fmt in [each.name for each in listed]
        assert av.VideoFormat(stream.codec_context.pix_fmt).components[0].bits == layout.depth
        assert layout.depth > 8 or not stored.endswith("le")


@pytest.mark.parametrize("name", [name for name in PRESENT if name in HARDWARE])
def test_a_hardware_encoder_has_the_options_that_it_is_given(clips, name):
    codec = CODECS[name]
    supported = av.CodecContext.create(name, "w").supported_options
    known = {each.name: each for each in (*supported.generic, *supported.private)}
    asked = [Encoding(name, preset=preset) for preset in codec.presets]
    asked += [Encoding(name, crf=crf) for crf in (0, 20.5, codec.largest_crf)]
    for encoding in [*asked, Encoding(name, bitrate=10**6)]:
        for key, value in unopened(clips["yuv420p"], encoding)[0].codec_context.options.items():
            option = known[key]
            if value.lstrip("+") not in [each.name for each in option.choices]:
                assert option.min <= float(value) <= option.max, key
                assert float(value) or key not in ("cq", "global_quality")  # 0 is "not set"


@pytest.mark.parametrize("name", HARDWARE)
def test_a_hardware_encoder_works_or_is_refused_before_the_work(tmp_path, capsys, clips, name):
    output = tmp_path / "out.mkv"
    if upscale_command(clips["yuv420p"], output, "--codec", name, "--scale", "4") == 0:
        assert (Probed(output).codec, len(Probed(output).frames)) == (CODECS[name].family, 3)
    else:
        assert "another --codec" in capsys.readouterr().err and not any(tmp_path.iterdir())


@pytest.mark.parametrize("full_range", [False, True])
@pytest.mark.parametrize(("name", "depth", "shift"), [("nv12", 8, 0), ("p010le", 10, 6)])
def test_interleaving_chroma_changes_no_value(name, depth, shift, full_range):
    layout, rng = Layout(depth, full_range), np.random.default_rng(0)
    luma, blue, red = (
        rng.integers(1 << depth, size=size, dtype=layout.integer_type)
        for size in ((36, 50), (18, 25), (18, 25))
    )
    frame = to_frame(Picture(luma, (blue, red), None, layout), name)
    for plane, values in zip(frame.planes, (luma, np.dstack([blue, red])), strict=True):
        stored = np.frombuffer(plane, layout.integer_type).reshape(plane.height, -1)[:, :50]
        assert np.array_equal(stored, values.reshape(-1, 50) << shift)


def test_an_encoder_that_takes_only_nv12_gets_the_same_pictures(tmp_path, monkeypatch):
    clip = make_video(tmp_path / "in.mkv", 3, codec="mjpeg", pix_fmt="yuvj420p")
    planar = vsr.upscale(clip, tmp_path / "planar.mp4", method="lanczos", crf=0).output
    monkeypatch.setattr(encoders, "_formats", lambda codec: {"nv12"})
    assert unopened(clip, Encoding())[0].codec_context.pix_fmt == "nv12"
    interleaved = vsr.upscale(clip, tmp_path / "nv12.mp4", method="lanczos", crf=0).output
    for ours, usual in zip(Probed(interleaved).frames, Probed(planar).frames, strict=True):
        assert np.array_equal(ours.to_ndarray(), usual.to_ndarray()) and ours.time == usual.time


@pytest.mark.parametrize("crf", [0, 0.4])
def test_av1_at_crf_0_is_its_best(tmp_path, crf):
    noise = list(np.random.default_rng(0).integers(256, size=(2, 48, 64, 3), dtype="u1"))
    clip = make_video(tmp_path / "in.mkv", noise)
    zero, one, poor = (
        vsr.upscale(clip, tmp_path / f"{level}.mkv", method="lanczos", codec="av1", crf=level)
        for level in (crf, 1, 35)
    )
    assert zero.output.stat().st_size == one.output.stat().st_size > poor.output.stat().st_size
    assert any("--crf 1" in each for each in zero.notices) and not one.notices


def test_videotoolbox_gets_its_own_scale_which_rises():
    levels = [replace(CODECS["hevc_videotoolbox"], crf=crf).level for crf in (0, 25)]
    assert [int(each["global_quality"]) / 118 for each in levels] == [100, 50]
