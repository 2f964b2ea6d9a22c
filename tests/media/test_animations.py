"""GIF, APNG and animated WebP, in and out."""

import numpy as np
import pytest
from PIL import Image, ImageSequence

import vsr
from tests.media.files import BARS, Probed, bars_in, make_video, upscale_command

DELAYS = [40, 250, 70, 500]
KINDS = [".gif", ".png", ".webp"]


def animation(path, delays=DELAYS, *, clear=True, loop=0):
    """A square that moves to the right, and is at 12 pixels times its frame's number."""
    frames = []
    for number in range(len(delays)):
        pixels = np.full((24, 48, 4), (0, 0, 200, 0 if clear else 255), np.uint8)
        pixels[6:18, 12 * number :][:, :12] = 220, 40, 40, 255
        frames.append(Image.fromarray(pixels))
    options = {".gif": {"disposal": 2}, ".webp": {"lossless": True}}.get(path.suffix, {})
    options |= {} if loop is None else {"loop": loop}
    frames[0].save(path, save_all=True, append_images=frames[1:], duration=delays, **options)
    return path


def played(path):
    with Image.open(path) as image:
        frames = ImageSequence.Iterator(image)
        shown = [(np.array(each.convert("RGBA"), int), each.info["duration"]) for each in frames]
    return [pixels for pixels, _ in shown], [round(delay) for _, delay in shown]


@pytest.mark.parametrize("written", KINDS)
@pytest.mark.parametrize("read", KINDS)
def test_delays_and_transparency_are_kept(tmp_path, read, written):
    path, output = animation(tmp_path / f"in{read}"), tmp_path / f"out{written}"
    assert upscale_command(path, output, "--piece-seconds", "0.2") == 0
    frames, delays = played(output)
    assert delays == DELAYS
    for number, pixels in enumerate(frames):
        assert pixels.shape == (48, 96, 4)
        assert list(pixels[24, 12::24, 3]) == [255 * (place == number) for place in range(4)]
        assert abs(pixels[24, 12 + 24 * number, :3] - (220, 40, 40)).max() < 8


@pytest.mark.parametrize(
    ("read", "loop", "written", "stored"),
    [(".gif", None, ".gif", None), (".gif", 2, ".webp", 3), (".webp", 3, ".gif", 2),
     (".gif", None, ".apng", 1), (".png", 0, ".gif", 0)],
)  # fmt: skip
def test_it_plays_as_often(tmp_path, read, loop, written, stored):
    path = animation(tmp_path / f"in{read}", loop=loop)
    output = vsr.upscale(path, tmp_path / f"out{written}", method="bicubic").output
    assert Image.open(output).info.get("loop") == stored


@pytest.mark.parametrize("suffix", [".gif", ".apng", ".webp"])
@pytest.mark.parametrize("rate", [30, 120])
def test_a_video_lasts_as_long_in_a_browser(tmp_path, capsys, suffix, rate):
    path = make_video(tmp_path / "in.mp4", rate // 2, rate=rate, audio="aac")
    output = tmp_path / f"out{suffix}"
    assert upscale_command(path, output) == 0
    frames, delays = played(output)
    assert min(delays) > 10 and sum(delays) == pytest.approx(500, abs=10)
    assert abs(bars_in(frames[-1]) - BARS).max() < 10
    said = capsys.readouterr().err
    assert "dropped: audio" in said and ("left out" in said) == (len(frames) < rate // 2)


def test_a_webp_becomes_a_video_with_its_times(tmp_path):
    path = animation(tmp_path / "in.webp", [40, 10, 70, 500], clear=False)
    output = vsr.upscale(path, tmp_path / "out.mp4", method="bicubic", start=0.04).output
    assert Probed(output).times == pytest.approx([0, 0.1, 0.17])
    assert Probed(output).video_duration == pytest.approx(0.67)


def test_default_names_are_those_of_release_1(tmp_path):
    (shelf := tmp_path / "shelf").mkdir()
    for name in ("a.gif", "b.png", "c.webp"):
        animation(shelf / name, clear=False)
    batch = vsr.upscale_many(shelf, tmp_path / "out", method="bicubic")
    made = [(each.output.name, each.upscaled.frames) for each in batch.done]
    assert made == [("a_x2.mp4", 4), ("b_x2.mp4", 4), ("c_x2.webp", 4)]
    assert vsr.upscale(shelf / "c.webp", tmp_path / "first.jpg", method="bicubic").frames == 1


def test_a_webp_can_be_previewed(tmp_path):
    result = vsr.preview(animation(tmp_path / "in.webp"), method="bicubic", scale=2)
    assert result.choices[1].bytes > 0


def test_a_cut_webp_gets_one_line(tmp_path, capsys):
    path = animation(tmp_path / "in.webp")
    path.write_bytes(path.read_bytes()[:-30])
    assert upscale_command(path) == 2
    assert "damaged" in capsys.readouterr().err
