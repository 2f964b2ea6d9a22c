"""`--crop` and `--filter`."""

from fractions import Fraction

import cv2
import numpy as np
import pytest
from PIL import Image

import vsr
from tests.media.files import BARS, Probed, bars_in, make_video, upscale_command
from vsr.cli.commands.infer import main as infer
from vsr.media.read.edit.syntax import parse_chain
from vsr.media.read.opening import open_source
from vsr.media.read.source import Reading
from vsr.previews.choices import offer

SIZE = (96, 128)


def texture(seed, mean=120, contrast=35):
    noise = cv2.GaussianBlur(np.random.default_rng(seed).normal(size=SIZE), (0, 0), 2)
    return mean + contrast * noise / noise.std()


def barred(grey, margins):
    left, top, right, bottom = margins
    framed, window = np.zeros(SIZE), np.s_[top : SIZE[0] - bottom, left : SIZE[1] - right]
    framed[window] = grey[window]
    return framed


def film(path, greys, **options):
    frames = [np.dstack([each.clip(0, 255).astype("u1")] * 3) for each in greys]
    return make_video(path, frames, **options)


def found_in(path, **reading):
    return open_source(path, Reading(crop="auto", deinterlace="off", **reading)).reading.crop


@pytest.mark.parametrize("seed", range(6))
def test_bars_are_found_through_noise_and_compression(tmp_path, seed):
    random = np.random.default_rng(seed)
    rows, columns = 2 * random.integers(2, 10, 2) * [(1, 0), (0, 1), (1, 1)][seed % 3]
    margins = columns, rows, columns, rows
    greys = (barred(texture(n), margins) + random.normal(2 * seed, 2, SIZE) for n in range(8))
    found = np.array(found_in(film(tmp_path / "in.mp4", greys)))
    assert (found <= margins).all() and (found >= np.subtract(margins, 2)).all()


ROWS, COLUMNS = np.indices(SIZE)
DARK = {
    "black": lambda n: 0 * ROWS,
    "dim": lambda n: texture(n, 8, 3),
    "candle": lambda n: 220 * np.exp(-((ROWS - 48) ** 2 + (COLUMNS - 60 - n) ** 2) / 300),
    "moon": lambda n: 220 * (np.hypot(ROWS - 48, COLUMNS - 64) < 30),
    "night sky": lambda n: texture(n) * (ROWS > 40),
    "opens between bars": lambda n: barred(texture(n), (0, 20 * (n < 6), 0, 20 * (n < 6))),
}


@pytest.mark.parametrize("name", DARK)
def test_a_dark_scene_is_no_bar(tmp_path, name):
    assert found_in(film(tmp_path / "in.mp4", map(DARK[name], range(8)))) is None


def test_a_dark_excerpt_gets_the_bars_of_its_film(tmp_path):
    greys = (barred(texture(n // 10), (0, 16, 0, 16)) * (n > 80) for n in range(200))
    path = film(tmp_path / "in.mkv", greys, options={"g": "10", "preset": "ultrafast"})
    assert found_in(path) == found_in(path, duration=Fraction(1)) == (0, 16, 0, 16)


def test_subtitles_in_a_bar_stay(tmp_path):
    greys = [barred(texture(n), (0, 16, 0, 16)) for n in range(8)]
    greys[5][86:90, 44:84] = 255
    left, top, right, bottom = found_in(film(tmp_path / "in.mp4", greys))
    assert (left, top, right) == (0, 16, 0) and bottom <= 6


@pytest.mark.parametrize("seed", range(3))
def test_margins_and_filters_give_those_pixels(tmp_path, seed):
    path = film(tmp_path / "in.mkv", map(texture, range(3)))
    left, top, right, bottom = margins = tuple(np.random.default_rng(seed).integers(1, 20, 4))
    source = open_source(path, Reading(crop=margins, filter="hflip", deinterlace="off"))
    expected = Probed(path).luma()[:, top:-bottom, left:-right][..., ::-1]
    assert np.array_equal([each.luma for each in source.pictures()], expected)
    assert source.description.size == expected.shape[1:]


def test_sound_uneven_times_and_colours_are_kept(tmp_path):
    times = [0, 0.04, 0.1, 0.3, 0.34, 0.5, 0.9]
    path = make_video(tmp_path / "in.mp4", 6, times=times, audio="aac")
    flags = "--crop", "0,4,0,2", "--filter", "format=gbrp, tmix=frames=1"
    assert upscale_command(path, *flags) == 0
    made, given = Probed(tmp_path / "in_x2.mp4"), Probed(path)
    assert (made.size, made.numbers) == ((128, 84), list(range(6)))
    assert made.times == pytest.approx(times[:-1], abs=1e-3)
    plain = Probed(vsr.upscale(path, tmp_path / "plain.mp4", method="bicubic").output)
    assert made.video_duration == plain.video_duration
    assert made.tone_start() == pytest.approx(given.tone_start(), abs=1e-3)
    assert abs(bars_in(made.rgb()) - BARS).max() < 8


@pytest.mark.parametrize(
    ("chain", "rate", "numbers"),
    [
        ("fps=50", 50, [n // 2 for n in range(20)]),
        (r"select=not(mod(n\,2))", 12.5, range(0, 10, 2)),
    ],
)
def test_a_filter_can_change_the_rate(tmp_path, chain, rate, numbers):
    path = make_video(tmp_path / "in.mp4")
    assert upscale_command(path, output := tmp_path / "out.y4m", "--filter", chain) == 0
    assert (Probed(output).rate, Probed(output).numbers) == (rate, list(numbers))


def test_the_last_frame_stays_for_those_dropped_after_it(tmp_path):
    path = make_video(tmp_path / "in.mp4", 10)
    *_, last = open_source(path, Reading(filter="select='lt(n,3)'")).pictures()
    assert (last.time, last.duration) == (Fraction(2, 25), Fraction(8, 25))


@pytest.mark.parametrize(
    ("chain", "size", "aspect"),
    [("scale=32:48", (48, 32), 2), ("setsar=32/27", (48, 64), Fraction(32, 27))],
)
def test_the_shape_follows_the_filters(tmp_path, chain, size, aspect):
    source = open_source(make_video(tmp_path / "in.mp4", 2), Reading(filter=chain))
    for each in (source.description, *source.pictures()):
        assert (each.size, each.pixel_aspect) == (size, aspect)


@pytest.mark.parametrize("size", [(258, 24), (8, 8), (8, 1920), (1080, 8)])
@pytest.mark.parametrize("stored", ["gray", "yuv420p", "yuv422p10le", "bgr0"])
def test_any_shape_can_be_filtered(tmp_path, size, stored):
    frame = np.random.default_rng(0).integers(256, size=(*size, 3), dtype="u1")
    path = make_video(tmp_path / "in.mkv", [frame], codec="ffv1", pix_fmt=stored)
    [plain], [flipped] = (open_source(path, Reading(filter=f)).pictures() for f in (None, "vflip"))
    assert flipped.pixel_aspect == 1 and np.allclose(flipped.luma, plain.luma[::-1], atol=0.01)


@pytest.mark.parametrize("channels", [1, 3, 4])
def test_images_are_cropped_and_filtered_in_a_batch(tmp_path, channels):
    pixels = np.random.default_rng(0).integers(256, size=(20, 24, channels), dtype="u1").squeeze()
    Image.fromarray(pixels).save(path := tmp_path / "in.png")
    options = {"crop": (1, 2, 3, 4), "filter": "vflip", "method": "bicubic", "scale": 1}
    [done] = vsr.upscale_many([path], tmp_path / "out", **options).done
    assert abs(np.asarray(Image.open(done.output), int) - pixels[2:-4, 1:-3][::-1]).max() <= 1


def test_a_job_with_edits_resumes(tmp_path):
    def stop(done, total):
        if done > 30:
            raise KeyboardInterrupt

    path = make_video(tmp_path / "in.mp4", 50)
    options = {"method": "bicubic", "crop": "2,2,2,2", "filter": "tmix", "piece_seconds": 0.4}
    whole = vsr.upscale(path, tmp_path / "whole.y4m", **options)
    with pytest.raises(KeyboardInterrupt):
        vsr.upscale(path, output := tmp_path / "out.y4m", **options, progress=stop)
    assert vsr.upscale(path, output, **options).pieces_reused
    assert output.read_bytes() == whole.output.read_bytes()


def test_a_preview_has_the_edits_and_the_bitrate(tmp_path, monkeypatch):
    monkeypatch.setattr("vsr.api.preview.offer", lambda *given: offer(*given)[:2])
    path = film(tmp_path / "in.mp4", (barred(texture(n), (0, 16, 0, 16)) for n in range(10)))
    options = {"crop": "auto", "filter": "hflip", "bitrate": "400k", "encoder_options": {"g": 5}}
    result = vsr.preview(path, method="bicubic", **options)
    assert "128x64 to 256x128" in result.page.read_text("utf-8")
    assert result.choices[1].bytes == 400_000 * 0.4 / 8
    flags = "--crop auto --filter hflip --bitrate 400k --encoder-option g=5"
    assert flags in result.choices[1].command


def test_infer_takes_them(tmp_path):
    path, output = make_video(tmp_path / "in.mp4", 2), tmp_path / "out.mp4"
    edits = "crop=0,4,0,4", "filter=hflip,scale=w=32:h=20", "bitrate=1M", "encoder_options={g:1}"
    assert infer([f"input={path}", f"output={output}", "method=bicubic", *edits]) == 0
    assert Probed(output).size == (64, 40) and Probed(output).frames[1].key_frame


def test_quotes_and_escapes_are_ffmpegs():
    text = r" select='eq(n,1)' , hue@a=h=max(1\,2),null"
    assert parse_chain(text) == [("select", "eq(n,1)"), ("hue", "h=max(1,2)"), ("null", "")]


@pytest.mark.parametrize(
    ("flag", "value", "said"),
    [
        ("--crop", "1,2,3", "LEFT,TOP,RIGHT,BOTTOM"),
        ("--crop", "32,0,32,0", "leaves nothing"),
        ("--filter", "", "one chain"),
        ("--filter", "split[a][b];[a][b]hstack", "one chain"),
        ("--filter", "sharpen", "no filter 'sharpen'"),
        ("--filter", "hflip,unsharp=bogus=1", "unsharp=bogus=1"),
        ("--filter", "volume=2", "volume=2"),
        ("--filter", "overlay", "overlay"),
        ("--filter", "testsrc", "testsrc"),
        ("--filter", "select=0", "no frame"),
        ("--filter", "setpts=2*PTS", "out of step"),
    ],
)
def test_mistakes_get_one_line(tmp_path, capsys, flag, value, said):
    path = make_video(tmp_path / "in.mp4", 2)
    assert upscale_command(path, flag, value) == 2
    [line] = capsys.readouterr().err.splitlines()
    assert said in line and list(tmp_path.iterdir()) == [path]
