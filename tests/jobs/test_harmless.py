"""With default settings, input that needs little or nothing comes out no worse."""

from fractions import Fraction

import cv2
import numpy as np
import onnxruntime
import pytest
import torch
from PIL import Image, ImageDraw, ImageFont

import vsr
from tests.colour import cartoon, decibels, read_planes, write_planes
from tests.helpers import moving_clip, write_luma_video
from vsr.catalog.loading import resolve
from vsr.data.synthetic.filming import film
from vsr.errors import InputError
from vsr.evaluation.as_job import HeldSource
from vsr.jobs.identity import look_identity
from vsr.jobs.look import finishing_for
from vsr.jobs.measuring import luma_noise, measured_damage
from vsr.jobs.options import UpscaleOptions
from vsr.media.colour import BT601
from vsr.media.read.luma import read_luma
from vsr.media.read.opening import open_source
from vsr.media.read.parts import Mark, Span, VideoPart
from vsr.media.read.source import Reading
from vsr.ops.degradation import Degradation

methods = pytest.mark.parametrize("method", ["fast", "quality", "realtime"])


def grey(luma):
    """`[T, H, W]` as Y, Cb and Cr."""
    return np.stack([luma, 0 * luma + 128, 0 * luma + 128], -1).round().astype(np.uint8)


def upscaled(source, **options):
    return read_planes(
        vsr.upscale(source, source.with_suffix(".y4m"), overwrite=True, **options).output
    )


@methods
@pytest.mark.parametrize("scene", ["sand", "cartoon"])
def test_a_good_video_is_not_harmed_at_its_own_size(tmp_path, method, scene):
    sand = Degradation.gaussian(1, 0.5)(128 + 14 * torch.randn(1, 64, 80)).expand(8, -1, -1)
    clip = grey(sand.numpy()) if scene == "sand" else cartoon(8, (64, 80))
    truth = read_planes(write_planes(tmp_path / "truth.mkv", clip))[0]
    coded = write_planes(tmp_path / "coded.mkv", clip, codec="libx264", qp=20)
    before, after = read_planes(coded)[0], upscaled(coded, method=method, scale=1)[0]
    assert decibels(after, truth) > decibels(before, truth) - 0.1


@pytest.mark.parametrize(
    ("name", "method", "qp"),
    [("*Black_Animal*", "realtime", 22), *(("ubuntu_Sand.*", x, 17) for x in ("realtime", "fast"))],
)
def test_moving_fur_and_sand_are_not_harmed_at_their_own_size(shared, tmp_path, name, method, qp):
    with Image.open(next(shared.glob(f"data/open/stills/{name}"))) as still:
        picture = np.asarray(still.convert("YCbCr"))
    clip = film(picture, np.random.default_rng(0), frames=8, size=(192, 256), speed=1.5)
    truth = read_planes(write_planes(tmp_path / "truth.mkv", clip))
    coded = write_planes(tmp_path / "coded.mkv", clip, codec="libx264", qp=qp)
    after = upscaled(coded, method=method, scale=1)
    for ours, given, true in zip(after, read_planes(coded), truth, strict=True):
        assert decibels(ours, true) > decibels(given, true) - 0.1


@pytest.mark.parametrize("noise", [0, 3, 12])
def test_noise_is_told_from_the_texture_that_it_lies_on(tmp_path, noise):
    sand = Degradation.gaussian(1, 1.3)(128 + 60 * torch.randn(1, 160, 224))
    views = torch.cat([sand[:, time : time + 128, 3 * time :][..., :192] for time in range(10)])
    clip = Degradation.resizing(2)(views) + noise * torch.randn(10, 64, 96)
    found = luma_noise(
        open_source(write_planes(tmp_path / "a.mkv", grey(clip.numpy())))
    ).beside_texture
    assert found is None if noise == 12 else noise / 2 <= found < noise + 0.5


def test_a_patch_of_shimmering_weave_in_a_clean_frame_is_not_taken_for_noise(tmp_path):
    rng = np.random.default_rng(0)
    clip = cartoon(8, (96, 128))[..., 0] + rng.normal(0, 1, (96, 128))
    clip[:, 30:70, 40:90] = rng.normal(128, 5, (8, 40, 50))
    truth = read_planes(write_planes(tmp_path / "truth.mkv", grey(clip)))[0]
    coded = write_planes(tmp_path / "coded.mkv", grey(clip), codec="libx264", qp=17)
    before, after = read_planes(coded)[0], upscaled(coded, scale=1)[0]
    assert decibels(after, truth) > decibels(before, truth) - 0.3  # wiping it out costs 2 dB


@methods
def test_noise_is_still_removed_at_its_own_size(tmp_path, method):
    clip = cartoon(8, (64, 80))
    truth = read_planes(write_planes(tmp_path / "truth.mkv", clip))[0]
    noisy = write_planes(tmp_path / "noisy.mkv", clip, noise=6, codec="libx264", qp=18)
    after = upscaled(noisy, method=method, scale=1)[0]
    assert decibels(after, truth) > decibels(read_planes(noisy)[0], truth) + 1.5


@methods
def test_pale_text_beside_dark_keeps_its_contrast(tmp_path, method):
    page = Image.new("L", (192, 128), 215)
    for row, ink in enumerate((30, 30, 30, 190)):
        place, font = (4, 8 + 28 * row), ImageFont.load_default(16)
        ImageDraw.Draw(page).text(place, "Last saved 12 days ago", ink, font)
    truth = np.asarray(page, float)
    small = write_planes(tmp_path / "page.mkv", grey(np.stack([truth] * 4)), size=(64, 96))
    ours, plain = (
        np.polyfit(truth[90:].ravel(), upscaled(small, method=name)[0][-1, 90:].ravel(), 1)[0]
        for name in (method, "lanczos")
    )
    assert ours > 0.85 * plain


def test_the_real_rows_reach_the_method_and_help_it(tmp_path, monkeypatch):
    clip = cartoon(12, (128, 160), speed=2.5)
    small = read_planes(write_planes(tmp_path / "small.mkv", clip, size=(64, 80)))[0]
    woven = small[1::2].copy()
    woven[:, ::2] = small[::2, ::2]
    source = write_planes(tmp_path / "woven.mkv", grey(woven))
    fields = {"deinterlace": "on", "field_order": "tff"}
    cued = decibels(upscaled(source, **fields)[0], clip[..., 0])
    monkeypatch.setattr("vsr.media.read.interlace.fields._real_rows", lambda *_: 0)
    assert cued > decibels(upscaled(source, **fields)[0], clip[..., 0]) + 0.2


@pytest.mark.parametrize(("deinterlace", "least"), [("on", 0.78), ("off", 0.85)])
def test_a_pan_on_dv_keeps_its_faint_texture(tmp_path, deinterlace, least):
    """Some of the contrast is the codec's noise. With no QP, only 0.60 and 0.83 of it stay."""
    # The strong texture elsewhere takes the bits, and leaves a faint grid.
    ground = Degradation.gaussian(1, 0.7)(torch.randn(1, 576, 760))[0]
    ground = 128 + ground * torch.where(torch.arange(576) < 128, 12, 30)[:, None]
    views = np.stack([ground[:, 3 * time :][:, :720] for time in range(8)])
    frames = views[::2].copy()
    if deinterlace == "on":
        frames[:, 1::2] = views[1::2, 1::2]
    source = write_planes(tmp_path / "pan.avi", grey(frames.clip(0, 255)), codec="dvvideo")
    fields = {"field_order": "tff"} if deinterlace == "on" else {}
    options = {"deinterlace": deinterlace, "crop": "0,0,592,448", **fields}
    ours, plain = (upscaled(source, method=name, **options)[0][-2] for name in ("fast", "lanczos"))
    assert ours.std() > least * plain.std()


def test_the_same_size_can_be_exported(tmp_path):
    session = onnxruntime.InferenceSession(vsr.export(tmp_path / "x1.onnx", "realtime", scale=1))
    luma = moving_clip(1, (36, 52)) + 0.03 * torch.randn(1, 1, 36, 52)
    planes = {"luma": luma.numpy(), "chroma": np.full((1, 2, 18, 26), 0.5, np.float32)}
    found, _ = session.run(None, planes | {"quantiser": np.zeros((), np.float32)})
    with torch.no_grad():
        expected = vsr.load("realtime", scale=1)(luma[None])[0][0]
    assert (expected - luma).abs().max() > 0.01
    np.testing.assert_allclose(found, expected, atol=1e-3)


def test_a_measured_lack_of_noise_is_no_part_of_what_was_asked_for(tmp_path):
    source = write_planes(tmp_path / "slide.mkv", np.repeat(cartoon(1, (64, 80)), 8, 0))
    plan = finishing_for(UpscaleOptions(), resolve("realtime"), open_source(source, Reading()))
    assert plan.conditioning.denoise == pytest.approx(0, abs=0.001)
    assert look_identity(plan, "auto").request["denoise"] is None


@pytest.mark.parametrize("method", ["realtime", "fast"])
def test_faint_soft_texture_in_a_still_shot_is_not_smoothed_away(tmp_path, method):
    texture = cv2.GaussianBlur(np.random.default_rng(0).normal(size=(96, 128)), (0, 0), 1.5)
    truth = torch.from_numpy(200 + 3 * texture / texture.std()).float()
    small = Degradation.resizing(2)(truth[None]).round().byte().numpy()
    source = write_luma_video(tmp_path / "in.mkv", small.repeat(8, 0))
    ours, plain = (
        list(read_luma(vsr.upscale(source, tmp_path / f"{name}.y4m", method=name).output))[-1]
        for name in (method, "lanczos")
    )
    assert decibels(ours, truth.numpy()) > decibels(plain, truth.numpy()) - 0.25


def test_noise_is_measured_in_the_part_that_the_job_reads(tmp_path):
    clip = cartoon(1, (64, 80)).repeat(75, 0).astype(float)
    clip[:45, ..., 0] += np.random.default_rng(0).normal(0, 5, (45, 64, 80))
    path = write_planes(tmp_path / "clip.mkv", clip.clip(0, 255).astype(np.uint8))
    whole, end = (
        luma_noise(open_source(path, Reading(start=Fraction(at)))).between for at in (0, 2)
    )
    assert whole > 3 and end < 0.15


def test_noise_is_measured_all_over_a_scene_that_is_split_off(tmp_path):
    clip = cartoon(1, (64, 80)).repeat(60, 0).astype(float)
    clip[30:, ..., 0] += np.random.default_rng(0).normal(0, 5, (30, 64, 80))
    path = write_planes(tmp_path / "clip.mkv", clip.clip(0, 255).astype(np.uint8))
    whole = open_source(path, Reading())
    pictures = list(whole.pictures())
    span = Span(Mark.of(20, pictures[20]), frames=40, end=Fraction(60, 25), is_last=True)
    assert luma_noise(VideoPart(whole, span)).between > 3  # although it opens clean


def test_noise_is_measured_on_a_long_clip_that_has_no_file(tmp_path):
    path = write_planes(tmp_path / "clip.mkv", cartoon(1, (64, 80)).repeat(16, 0), noise=5)
    pictures = list(open_source(path, Reading()).pictures())
    assert luma_noise(HeldSource(pictures, BT601)).between > 3


def test_a_damaged_frame_among_the_first_is_named(tmp_path):
    for number, frame in enumerate(cartoon(5, (64, 64))):
        Image.fromarray(frame).save(tmp_path / f"{number:03}.png")
    damaged = tmp_path / "002.png"
    damaged.write_bytes(damaged.read_bytes()[:200])
    with pytest.raises(InputError, match=r"002\.png"):
        measured_damage(open_source(tmp_path, Reading()))
