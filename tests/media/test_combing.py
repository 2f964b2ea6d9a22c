"""Interlacing and telecine, as found from the pictures whatever the flags say."""

from fractions import Fraction

import cv2
import numpy as np
import pytest

import vsr
from tests.media.files import Probed, make_video, upscale_command
from vsr.media.read.opening import open_source
from vsr.media.read.source import Reading

NTSC = Fraction(30000, 1001)
FLAGGED = {"codec": "mpeg2video", "options": {"flags": "+ildct+ilme", "b": "4M"}}  # bottom first
CLEAN = {"options": {"crf": "12", "preset": "ultrafast"}}


def moments(count, seed=0):
    """A texture that pans, and a bar whose place gives each moment's number."""
    noise = np.random.default_rng(seed).normal(size=(96, 160 + 2 * count))
    texture = cv2.GaussianBlur(noise, (0, 0), 2)
    texture = (128 + 40 * texture / texture.std()).clip(0, 255).astype(np.uint8)
    made = [np.dstack([texture[:, 2 * index :][:, :160]] * 3) for index in range(count)]
    for index, picture in enumerate(made):
        picture[:24] = 0
        picture[:24, 2 * (index % 70) :][:, :12] = 255
    return made


def moments_in(source):
    """For each picture, the moment that its even rows show and that of its odd rows."""
    rows = (picture.luma[8:10] > 128 for picture in source.pictures())
    return [tuple(round(int(row.argmax()) / 2) for row in pair) for pair in rows]


def whole(numbers):
    return [(number % 70, number % 70) for number in numbers]


def woven(top, bottom):
    frame = top.copy()
    frame[1::2] = bottom[1::2]
    return frame


def interlaced(fields, order):
    pairs = zip(fields[::2], fields[1::2], strict=True)
    return [woven(*(pair if order == "tff" else pair[::-1])) for pair in pairs]


def telecined(film, order):
    fields = [frame for index, frame in enumerate(film) for _ in range(2 + index % 2)]
    return interlaced(fields, order)


@pytest.mark.parametrize("mode", ["auto", "on"])
@pytest.mark.parametrize("flags", [CLEAN, FLAGGED], ids=["unflagged", "flagged"])
@pytest.mark.parametrize("order", ["tff", "bff"])
def test_fields_come_out_in_order(tmp_path, order, flags, mode):
    path = make_video(tmp_path / "in.ts", interlaced(moments(40), order), **flags)
    source = open_source(path, Reading(deinterlace=mode))
    assert moments_in(source)[1:-1] == whole(range(1, 39))
    assert (source.description.rate, source.description.frames) == (50, 40)
    if flags is CLEAN or order == "tff":
        assert {"tff": "top", "bff": "bottom"}[order] + " field first" in source.notices[0]


@pytest.mark.parametrize("flags", [CLEAN, FLAGGED], ids=["unflagged", "flagged"])
@pytest.mark.parametrize("order", ["tff", "bff"])
def test_hard_telecine_is_undone(tmp_path, order, flags):
    path = make_video(tmp_path / "in.mkv", telecined(moments(32), order), rate=NTSC, **flags)
    source = open_source(path)
    assert "telecined film" in source.notices[0]
    assert source.description.rate == NTSC * Fraction(4, 5)
    assert moments_in(source) == whole(range(32))


def test_progressive_pictures_flagged_as_interlaced_stay_untouched(tmp_path):
    path = make_video(tmp_path / "in.ts", moments(20), **FLAGGED)
    source = open_source(path)
    assert "its pictures are progressive" in source.notices[0]
    assert np.array_equal([each.luma for each in source.pictures()], Probed(path).luma())


@pytest.mark.parametrize("flags", [CLEAN, FLAGGED], ids=["unflagged", "flagged"])
def test_combing_that_the_samples_miss_or_share_is_still_mended(tmp_path, flags):
    fields, clean = moments(140), 80 if flags is FLAGGED else 30
    frames = fields[:clean] + interlaced(fields[clean : clean + 60], "bff")
    path = make_video(tmp_path / "in.mkv", frames, **flags)
    found = moments_in(open_source(path))
    assert found[: clean - 1] == whole(range(clean - 1))
    assert all(top == bottom for top, bottom in found[clean + 3 : -1])


def test_a_long_video_is_sampled_beyond_its_still_opening(tmp_path):
    fields = moments(400)
    frames = [fields[0]] * 100 + interlaced(fields, "tff")
    path = make_video(tmp_path / "in.mp4", frames, options=CLEAN["options"] | {"g": "20"})
    assert open_source(path).description.rate == 50


def _stripes(period, speed):
    rows = np.arange(96)[:, None, None] + np.zeros((96, 160, 3))
    return [128 + 100 * np.cos(2 * np.pi * (rows + speed * n) / period) for n in range(20)]


def _scrolling_blocks():
    blocks = 255 * np.random.default_rng(0).integers(2, size=(40, 40, 1)).repeat(3, 2)
    page = blocks.repeat(4, 0).repeat(4, 1)
    return [page[2 * n :][:96] for n in range(20)]


HARMLESS = {
    "still stripes": lambda: _stripes(2, 0),
    "drifting stripes": lambda: _stripes(2, 0.3),
    "marching stripes": lambda: _stripes(2, 1),
    "nearly as fine stripes": lambda: _stripes(2.2, 0.5),
    "scan lines": lambda: [woven(each, 0 * each) for each in moments(20)],
    "still combs": lambda: interlaced(moments(2), "tff") * 20,
    "scrolling blocks": _scrolling_blocks,
    "frames shown twice": lambda: [each for each in moments(10) for _ in range(2)],
    "every fourth shown twice": lambda: [moments(20)[n * 4 // 5] for n in range(25)],
}


@pytest.mark.parametrize("noise", [0, 4])
@pytest.mark.parametrize("name", HARMLESS)
def test_no_false_alarm(tmp_path, name, noise):
    frames = np.array(HARMLESS[name](), float)
    frames += np.random.default_rng(1).normal(0, noise, (*frames.shape[:3], 1))
    path = make_video(
        tmp_path / "in.mp4", list(frames.clip(0, 255).astype("u1")), rate=NTSC, **CLEAN
    )
    source = open_source(path)
    assert (source.notices, source.description.rate) == ([], NTSC)


@pytest.mark.parametrize(
    ("stored", "left_alone"),
    [
        ({"options": {"qp": "0"}}, True),
        ({"codec": "ffv1", "pix_fmt": "yuv444p"}, True),
        ({"codec": "ffv1", "pix_fmt": "gray"}, True),
        ({"codec": "ffv1", "pix_fmt": "bgr0"}, True),
        ({"codec": "ffv1", "pix_fmt": "yuv422p"}, False),  # as tape is captured
    ],
)
def test_processed_frames_go_by_their_flags_unless_asked(tmp_path, stored, left_alone):
    path = make_video(tmp_path / "in.mkv", interlaced(moments(20), "bff"), **stored)
    assert open_source(path).description.frames == (10 if left_alone else 20)
    assert moments_in(open_source(path, Reading(deinterlace="on")))[1:-1] == whole(range(1, 19))


def test_the_field_order_can_be_given(tmp_path, capsys):
    path = make_video(tmp_path / "in.mp4", interlaced(moments(20), "tff"), **CLEAN)
    swapped = moments_in(open_source(path, Reading(field_order="bff")))
    assert swapped[2:6] == whole([3, 2, 5, 4])
    still = make_video(tmp_path / "still.mp4", moments(1) * 4, **CLEAN)
    assert vsr.upscale(still, method="bicubic", field_order="tff").frames == 8
    assert upscale_command(path, "--field-order", "tff", "--deinterlace", "off") == 2
    assert "no use with --deinterlace off" in capsys.readouterr().err


def test_jobs_with_other_fields_share_no_pieces(tmp_path):
    path = make_video(tmp_path / "in.mp4", interlaced(moments(20), "tff"), **CLEAN)
    asked = Reading(), Reading(field_order="bff")
    assert len({Reading(), *(open_source(path, each).reading for each in asked)}) == 3
