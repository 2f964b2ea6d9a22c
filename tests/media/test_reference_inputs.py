"""The 46 reference inputs, each held to what a user expects of a x2 upscale.

They are made here. `VSR_TEST_INPUTS=FOLDER` takes files of the same names from another encoder.
"""

import os
import struct
from fractions import Fraction
from pathlib import Path

import cv2
import numpy as np
import pytest
from av.stream import Disposition
from PIL import Image, ImageOps

from tests.media.files import Probed, plane_of, reduced, upscale_command
from tests.media.inputs import AWKWARD, MAKERS

#: Videos whose frames, times and sound all carry over as they are, and their frame counts.
ORDINARY = {
    "plain.mp4": 25,
    "multitrack.mkv": 50,
    "mov_text.mp4": 50,
    "cover_art.mp4": 25,
    "vfr.mp4": 35,
    "ntsc_rate.mp4": 30,
    "late_start.ts": 25,
    "audio_offset.mp4": 40,
    "trimmed.mp4": 15,
    "xvid.avi": 25,
    "anamorphic.vob": 25,
    "anamorphic_container.mkv": 25,
    "odd_size.webm": 25,
    "bt709.mp4": 25,
    "bt601.mp4": 25,
    "untagged.mp4": 25,
    "full_range_mjpeg.avi": 25,
    "hdr10.mp4": 25,
    "prores_422.mov": 25,
    "grey.mkv": 25,
    "vp9_opus.webm": 25,
    "av1.mp4": 25,
    "animation.gif": 10,
    "uncompressed.y4m": 10,
    "single_frame.mp4": 1,
    "scene_cut.mp4": 24,
    "static_444.mkv": 240,
    AWKWARD: 25,
}


@pytest.fixture(scope="module")
def made_inputs(tmp_path_factory):
    return tmp_path_factory.mktemp("inputs")


@pytest.fixture
def inputs(request, made_inputs):
    """Gives an input's path by its name."""

    def path_of(name):
        if given := os.environ.get("VSR_TEST_INPUTS"):
            return Path(given) / name
        if name not in MAKERS:  # PyAV cannot give Matroska a pixel aspect of its own
            return request.getfixturevalue("shared") / "media" / "inputs" / name
        if not (path := made_inputs / name).exists():
            MAKERS[name](path)
        return path

    return path_of


@pytest.fixture
def run(inputs, tmp_path, capsys):
    """Upscale an input to `output` or its default name. Gives the path and what was printed."""

    def run(name, output=None, *flags, code=0, method="lanczos"):
        folder = tmp_path / str(len(list(tmp_path.iterdir())))
        folder.mkdir()
        where = [folder / output] if output else ["--output-dir", folder]
        assert upscale_command(inputs(name), *where, *flags, method=method) == code
        made = list(folder.iterdir())
        assert len(made) == (code != 2)
        return made[0] if made else None, capsys.readouterr().err

    return run


def assert_same_pictures(old, new, turn=lambda rgb: rgb):
    """Each new frame looks like its own old frame, and more so than like any other."""
    assert len(new.frames) == len(old.frames)
    count = min(len(old.frames), 50)
    before = np.stack([turn(old.rgb(index)) for index in range(count)])
    for index in range(count):
        errors = abs(before - reduced(new.rgb(index), before[0])).mean(axis=(1, 2, 3))
        assert errors[index] < 7
        assert errors[index] <= errors.min() + 0.05
    assert abs(new.rgb().mean(axis=(0, 1)) - old.rgb().mean(axis=(0, 1))).max() < 2


@pytest.mark.parametrize("name", ORDINARY)
def test_frames_times_and_sound_carry_over(run, inputs, name):
    old, new = Probed(inputs(name)), Probed(run(name)[0])
    assert len(new.frames) == ORDINARY[name]
    assert new.size == (2 * old.size[0], 2 * old.size[1])
    assert new.aspect == old.aspect
    assert_same_pictures(old, new)
    shift = new.times[0] - old.times[0]
    assert new.times == pytest.approx(old.times + shift, abs=1e-3)
    assert new.times[0] < 0.15
    last_durations = [float(each.frames[-1].duration * each.first.time_base) for each in (old, new)]
    assert last_durations[1] == pytest.approx(last_durations[0], abs=1e-3)
    for before, after in zip(old.of_kind("audio"), new.of_kind("audio"), strict=True):
        assert [data for *_, data in after.packets] == [data for *_, data in before.packets]
        starts = [[start for start, *_ in track.packets] for track in (before, after)]
        assert starts[1] == pytest.approx(np.add(starts[0], shift), abs=1e-3)


@pytest.mark.parametrize(
    ("name", "seconds"),
    [
        ("plain.mp4", 1),
        ("vfr.mp4", 2),
        ("ntsc_rate.mp4", 1.001),
        ("trimmed.mp4", 0.6),
        ("animation.gif", 1),
        ("single_frame.mp4", 0.04),
        ("uncompressed.y4m", 0.4),
    ],
)
def test_duration(run, name, seconds):
    assert Probed(run(name)[0]).duration == pytest.approx(seconds, abs=1e-3)


def test_ntsc_rate_is_exact(run):
    assert Probed(run("ntsc_rate.mp4")[0]).rate == Fraction(30000, 1001)


@pytest.mark.parametrize("output", ["out.ts", "out.mp4", "out.mkv"])
def test_late_start_begins_near_zero_and_keeps_its_offset(run, output):
    new = Probed(run("late_start.ts", output)[0])
    assert new.duration == pytest.approx(1.02, abs=0.03)
    assert new.times[0] - new.of_kind("audio")[0].packets[0][0] == pytest.approx(0.0213, abs=1e-3)


def test_every_track_reaches_matroska(run, inputs):
    output, printed = run("multitrack.mkv")
    old, new = Probed(inputs("multitrack.mkv")), Probed(output)
    assert "warning" not in printed
    for before, after in zip(old.tracks, new.tracks, strict=True):
        assert (after.kind, after.codec) == (before.kind, before.codec)
        assert after.disposition == before.disposition
        for key in ("language", "title", "filename", "mimetype"):
            assert after.tags.get(key) == before.tags.get(key)
    assert (new.chapters, new.tags["title"]) == (old.chapters, old.tags["title"])
    assert np.array(new.cues()) - new.times[0] == pytest.approx(np.array(old.cues()) - old.times[0])


def test_mp4_takes_the_tracks_that_it_can_and_names_the_rest(run):
    output, printed = run("multitrack.mkv", "out.mp4")
    new = Probed(output)
    kept = [(track.codec, track.tags["language"]) for track in new.tracks if track.kind != "data"]
    assert kept == [("flac", "eng"), ("ac3", "jpn"), ("mov_text", "ger")]
    assert [bool(track.disposition & Disposition.default) for track in new.tracks[:2]] == [0, 1]
    assert len(new.chapters) == 2
    assert "converted to mov_text" in printed
    assert "attachment" in printed


@pytest.mark.parametrize(("output", "codec"), [("out.mp4", "mov_text"), ("out.mkv", "subrip")])
def test_mp4_subtitles(run, output, codec):
    new = Probed(run("mov_text.mp4", output)[0])
    assert new.of_kind("subtitle")[0].codec == codec
    assert np.array(new.cues()) == pytest.approx(np.array([(0.2, 0.8), (1.2, 1.8)]), abs=1e-3)


@pytest.mark.parametrize("output", ["out.mp4", "out.mkv"])
def test_the_poster_stays_a_poster(run, inputs, output):
    [old], [new] = (
        Probed(path).of_kind("video")
        for path in (inputs("cover_art.mp4"), run("cover_art.mp4", output)[0])
    )
    assert new.disposition & Disposition.attached_pic
    assert new.packets[0][2] == old.packets[0][2]


@pytest.mark.parametrize("output", ["out.mp4", "out.mkv"])
def test_a_late_tone_stays_late(run, output):
    new = Probed(run("audio_offset.mp4", output)[0])
    assert new.tone_start() - new.times[0] == pytest.approx(0.5, abs=0.003)


def test_trimmed_sound_stays_hidden_in_matroska(run):
    output, printed = run("trimmed.mp4", "out.mkv")
    new = Probed(output)
    assert len(new.frames) == 15
    assert new.duration < 0.66
    assert new.times[0] - new.of_kind("audio")[0].packets[0][0] < 0.045
    assert "warning" not in printed


@pytest.mark.parametrize("name", ["h264_b_frames.avi", "no_container.h264"])
def test_missing_or_misordered_times_are_rebuilt(run, inputs, name):
    new = Probed(run(name)[0])
    assert new.times == pytest.approx(0.04 * np.arange(25), abs=1e-3)
    assert_same_pictures(Probed(inputs(name)), new)


def test_rotation(run, inputs):
    new = Probed(run("rotated.mp4")[0])
    assert (new.size, new.first.rotation) == ((192, 256), 0)
    assert_same_pictures(Probed(inputs("rotated.mp4")), new, lambda rgb: np.rot90(rgb, -1))


def test_odd_sizes(run, inputs):
    old, new = Probed(inputs("odd_size.webm")).first, Probed(run("odd_size.webm")[0]).first
    for plane in range(3):
        before, after = plane_of(old, plane), plane_of(new, plane)
        assert after[-1].mean() == pytest.approx(before[-1].mean(), abs=8)
        assert after[:, -1].mean() == pytest.approx(before[:, -1].mean(), abs=8)
    output, printed = run("odd_size.webm", "out.mp4", "--scale", 3)
    assert Probed(output).size == (382, 214)
    assert "381x213 is padded to 382x214" in printed


def test_interlaced_video_loses_its_combs(run):
    def combing(luma):
        steps = np.diff(luma[:, ::2], axis=1)
        zigzag = steps[:, 1:] * steps[:, :-1] < -400
        return (zigzag[:, 2:] & zigzag[:, 1:-1] & zigzag[:, :-2]).mean()

    new = Probed(run("interlaced.ts")[0])
    combed = Probed(run("interlaced.ts", None, "--deinterlace", "off")[0])
    assert (new.size, len(new.frames), len(combed.frames)) == ((352, 288), 50, 25)
    assert np.diff(new.times) == pytest.approx(0.02, abs=1e-3)
    assert not new.first.interlaced_frame
    assert combing(new.luma()) < combing(combed.luma()) / 2


def test_a_change_of_size(run, inputs):
    output, printed = run("resolution_change.ts")
    old, new = Probed(inputs("resolution_change.ts")), Probed(output)
    assert [(frame.width, frame.height) for frame in new.frames] == [(256, 192)] * 24
    assert np.diff(new.times) == pytest.approx(0.04, abs=1e-3)
    for index in (0, 11, 12, 23):
        assert abs(reduced(new.rgb(index), old.rgb(index)) - old.rgb(index)).mean() < 7
    assert "size changes" in printed


@pytest.mark.parametrize(
    ("name", "matrix"),
    [("bt709.mp4", 1), ("bt601.mp4", 6), ("untagged.mp4", 6), ("animation.gif", 6)],
)
def test_colours_and_their_tags_agree(run, inputs, name, matrix):
    old, new = Probed(inputs(name)), Probed(run(name)[0])
    assert (new.first.colorspace, new.first.format.name) == (matrix, "yuv420p")
    assert new.first.color_primaries == old.first.color_primaries
    assert new.first.color_trc == old.first.color_trc
    bottom = (reduced(new.rgb(), old.rgb()) - old.rgb())[-8:]
    for bar in np.array_split(bottom, 6, axis=1):
        assert abs(np.median(bar, axis=(0, 1))).max() <= 3


def test_motion_jpeg(run, inputs):
    output, printed = run("full_range_mjpeg.avi", "out.mp4")
    old, new = Probed(inputs("full_range_mjpeg.avi")), Probed(output)
    assert (new.first.color_range, new.first.format.name[-4:]) == (2, "420p")
    levels = [np.percentile(each.luma(), [2, 50, 98]) for each in (old, new)]
    assert levels[1] == pytest.approx(levels[0], abs=3)
    assert sum(frame.key_frame for frame in new.frames) < 5
    assert new.of_kind("audio")[0].codec == "aac"
    assert "converted to aac" in printed


@pytest.mark.parametrize("flags", [(), ("--codec", "h264"), ("--codec", "av1")])
def test_hdr10(run, inputs, flags):
    def metadata(frame):
        display = struct.unpack("22i", bytes(frame.side_data["MASTERING_DISPLAY_METADATA"]))
        levels = struct.unpack("2I", bytes(frame.side_data["CONTENT_LIGHT_LEVEL"]))
        tags = frame.colorspace, frame.color_primaries, frame.color_trc, frame.color_range
        return [*np.divide(display[:20:2], display[1:20:2]), *levels, *tags]

    old, new = Probed(inputs("hdr10.mp4")), Probed(run("hdr10.mp4", None, *flags)[0])
    assert new.first.format.name == "yuv420p10le"
    assert metadata(new.first) == pytest.approx(metadata(old.first), abs=1e-4)
    assert (plane_of(new.first) % 4 != 0).mean() > 0.3
    assert flags or new.tag == "hvc1"


@pytest.mark.parametrize(
    ("output", "sound"), [("out.mov", "pcm_s24le"), ("out.mkv", "pcm_s24le"), ("out.mp4", "aac")]
)
def test_prores(run, inputs, output, sound):
    path, printed = run("prores_422.mov", output)
    old, new = Probed(inputs("prores_422.mov")), Probed(path)
    assert new.first.format.components[0].bits == 10
    assert new.of_kind("audio")[0].codec == sound
    assert ("converted to aac" in printed) == (sound == "aac")
    tags = {key.lower(): value for key, value in new.video_tags.items()}
    assert tags["timecode"] == old.video_tags["timecode"]


def test_grey_gets_no_tint(run):
    assert np.ptp(Probed(run("grey.mkv")[0]).rgb(), axis=2).max() < 1


def test_webm_stays_webm(run):
    assert Probed(run("vp9_opus.webm", "out.webm")[0]).codec == "vp9"


def test_raw_yuv_needs_its_size_and_then_equals_y4m(run):
    raw = "raw_176x144_25fps_yuv420p.yuv"
    assert "--input-size" in run(raw, code=2)[1]
    made = run(raw, None, "--input-size", "176x144")[0], run("uncompressed.y4m")[0]
    assert np.array_equal(*(Probed(path).luma() for path in made))


def test_scenes_do_not_leak_into_each_other(run, weights):
    def luma(*flags):
        output, _ = run("scene_cut.mp4", "out.y4m", "--weights", weights, *flags, method="fast")
        return Probed(output).luma()

    whole = luma()
    assert np.array_equal(whole[:12], luma("--duration", 0.48))
    assert np.array_equal(whole[12:], luma("--start", 0.48))


def test_a_still_picture_does_not_drift(run):
    new = Probed(run("static_444.mkv", method="fast")[0])
    assert new.first.format.name == "yuv420p"
    assert abs(new.rgb(239) - new.rgb(20)).mean() < 1


def test_an_awkward_output_name(run):
    assert run("plain.mp4", AWKWARD)[0].name == AWKWARD


def test_frame_folder(run, inputs):
    names = [f"{number}.{'PNG' if number == 7 else 'png'}" for number in range(1, 13)]
    folder, _ = run("frames")
    assert sorted(path.name for path in folder.iterdir()) == sorted(names)
    output, printed = run("frames", "out.mp4")
    video = Probed(output)
    assert "assuming 25 fps" in printed
    olds = np.stack([np.array(Image.open(inputs("frames") / name)) for name in names]).astype(float)
    for index, name in enumerate(names):
        for new in (np.array(Image.open(folder / name)), video.rgb(index)):
            assert new.shape == (128, 192, 3)
            assert abs(olds - reduced(new, olds[0])).mean(axis=(1, 2, 3)).argmin() == index


@pytest.mark.parametrize("name", ["rgba.png", "16bit.png"])
def test_alpha_and_depth(run, inputs, name):
    old, new = (
        cv2.imread(str(path), cv2.IMREAD_UNCHANGED) for path in (inputs(name), run(name)[0])
    )
    assert (new.shape, new.dtype) == ((192, 256, old.shape[2]), old.dtype)
    errors = abs(reduced(new, old).astype(float) - old) / np.iinfo(old.dtype).max
    assert errors.mean() < 0.01
    assert errors[..., 3].max() < 0.01 if name == "rgba.png" else len(np.unique(new)) > 256


def test_exif_orientation(run, inputs):
    paths = inputs("exif_rotated.jpg"), run("exif_rotated.jpg")[0]
    old, new = (np.array(ImageOps.exif_transpose(Image.open(path)), np.float32) for path in paths)
    assert new.shape == (256, 192, 3)
    assert abs(reduced(new, old) - old).mean() < 4


@pytest.mark.parametrize(
    ("name", "counts", "words"),
    [
        ("bad_truncated.mp4", [28], "ended early"),
        ("bad_truncated.mkv", [29], "ended early"),
        ("bad_truncated.ts", [29, 30], "damaged"),
    ],
)
def test_damaged_input_gives_what_there_is(run, name, counts, words):
    output, printed = run(name, code=3)
    assert len(Probed(output).frames) in counts
    assert words in printed


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("bad_no_moov.mp4", "incomplete"),
        ("bad_audio_only.mp4", "no video"),
        ("bad_audio_with_cover.m4a", "no video"),
        ("bad_empty.mp4", "empty"),
        ("bad_text.mp4", "not a video"),
    ],
)
def test_unusable_input_gets_one_line(run, name, words):
    [line] = run(name, code=2)[1].splitlines()
    assert name in line
    assert words in line.replace(name, "")
