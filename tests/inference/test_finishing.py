"""The shipped restoration from file to file: chroma, the controls, and flat frames."""

import json

import cv2
import numpy as np
import pytest
from PIL import Image

import vsr
from tests.colour import cartoon, decibels, gradient, neighbourhood_range, read_planes, write_planes
from vsr.catalog.entries import CHECKPOINTS
from vsr.cli.main import main

SMALL = (64, 80)


@pytest.fixture
def upscaled(tmp_path):
    def run(source, **options):
        return read_planes(
            vsr.upscale(source, tmp_path / "out.y4m", overwrite=True, **options).output
        )

    return run


@pytest.fixture
def noisy(tmp_path):
    return write_planes(tmp_path / "noisy.mkv", cartoon(), size=SMALL, noise=7)


@pytest.fixture
def blocky(tmp_path):
    rng = np.random.default_rng(0)
    hills = cv2.resize(rng.uniform(60, 200, (5, 6, 3)), (160, 128), interpolation=cv2.INTER_CUBIC)
    clip = np.stack([hills.round().astype(np.uint8)] * 3)
    return write_planes(tmp_path / "blocky.avi", clip, size=SMALL, codec="mpeg4", qmin=14, qmax=14)


@pytest.mark.parametrize(
    ("layout", "scale"),
    [("yuv420p", 2), ("yuv420p", 4), ("yuv420p", 1), ("yuv422p10le", 2), ("yuv444p", 2)],
)
def test_learned_chroma_beats_resampling_after_any_method(tmp_path, upscaled, layout, scale):
    clip = cartoon(2, (64 * scale, 80 * scale))
    truth = read_planes(write_planes(tmp_path / "truth.mkv", clip, layout=layout))[1]
    noise = 0 if "10" in layout else 5  # FFmpeg's noise filter has only 8 bits
    small = write_planes(tmp_path / "small.mkv", clip, size=SMALL, layout=layout, noise=noise)
    plain, learned = (
        upscaled(small, method="lanczos", scale=scale, chroma=mode) for mode in ("auto", "learned")
    )
    assert np.array_equal(plain[0], learned[0])
    assert decibels(learned[1], truth) > decibels(plain[1], truth) + (1.5 if noise else 0.5)


@pytest.mark.parametrize("siting", ["left", "center", "topleft"])
@pytest.mark.parametrize("options", [{"scale": 2}, {"size": "200x160"}])
def test_a_ramp_of_chroma_stays_where_resampling_puts_it(tmp_path, upscaled, siting, options):
    rows, columns = np.mgrid[:32, :40]
    clip = np.stack([0 * rows + 120, 30 + 6 * rows, 30 + 5 * columns], -1)[None].astype(np.uint8)
    small = write_planes(tmp_path / "ramp.mkv", clip, siting=siting)
    plain, learned = (
        upscaled(small, method="lanczos", chroma=mode, **options)[1][0, :, 10:-10, 10:-10]
        for mode in ("resample", "learned")
    )
    # A quarter of an input pixel would be over a level.
    assert np.abs((learned - plain).mean((1, 2))).max() < 0.6


def test_grey_stays_grey_in_video_and_in_pictures(tmp_path, upscaled):
    clip = cartoon(2, (33, 47))
    clip[..., 1:] = 128
    assert (upscaled(write_planes(tmp_path / "grey.mkv", clip), sharpness=1)[1] == 128).all()
    cv2.imwrite(str(tmp_path / "grey.png"), clip[0, ..., [0, 0, 0]].transpose(1, 2, 0))
    pixels = cv2.imread(str(vsr.upscale(tmp_path / "grey.png").output))
    assert np.ptp(pixels, axis=2).max() == 0 and pixels.std() > 10


def test_an_rgb_picture_gains_from_learned_chroma(tmp_path):
    truth = cv2.cvtColor(cartoon(1)[0][..., [0, 2, 1]], cv2.COLOR_YCrCb2BGR)
    Image.fromarray(truth[..., ::-1]).resize(SMALL[::-1]).save(small := tmp_path / "a.png")
    default, plain = (
        cv2.imread(str(vsr.upscale(small, tmp_path / f"{mode}.png", chroma=mode).output)) * 1.0
        for mode in ("auto", "resample")
    )
    default, plain, truth = (
        cv2.cvtColor(each.astype(np.float32), cv2.COLOR_BGR2YCrCb)[..., 1:]
        for each in (default, plain, truth)
    )
    assert decibels(default, truth) > decibels(plain, truth) + 0.5


@pytest.mark.parametrize("method", ["fast", "quality", "realtime"])
def test_flat_frames_stay_flat_through_flashes_fades_and_cuts(tmp_path, upscaled, method):
    levels = [16, 235, 16, 235, 16, 17, 18, 60, 128, 16]
    flat = np.array([np.full((38, 50, 3), (y, 128 + y // 8, 120)) for y in levels], np.uint8)
    clip = np.concatenate([cartoon(3, (38, 50)), flat])
    luma, chroma = upscaled(write_planes(tmp_path / "flat.mkv", clip), method=method, sharpness=1)
    assert (luma[3:] == flat[:, :1, :1, 0]).all()
    assert (chroma[3:] == flat[:, 0, 0, 1:, None, None]).all()


def test_noise_goes_by_default_and_stays_at_denoise_0(tmp_path, noisy, upscaled):
    truth = read_planes(write_planes(tmp_path / "truth.mkv", cartoon()))
    lanczos, default, grainy = (
        upscaled(noisy, **options) for options in ({"method": "lanczos"}, {}, {"denoise": 0})
    )
    assert decibels(default[0], truth[0]) > decibels(lanczos[0], truth[0]) + 2.5
    assert decibels(default[1], truth[1]) > decibels(lanczos[1], truth[1]) + 2.5
    stored = read_planes(noisy)[0]
    noise = stored - read_planes(write_planes(tmp_path / "clean.mkv", cartoon(), size=SMALL))[0]

    def share_left(result):
        halved = (result[0] - truth[0]).reshape(-1, SMALL[0], 2, SMALL[1], 2).mean((2, 4))
        return np.mean(halved * noise) / np.mean(noise**2)

    assert share_left(default) < 0.5 and share_left(grainy) > 0.75


def test_blocks_go_by_default_and_stay_at_deblock_0(blocky, upscaled):
    def blockiness(**options):
        steps = np.abs(np.diff(upscaled(blocky, **options)[0]))
        return steps[..., 15::16].mean() / steps[..., 7::16].mean()

    lanczos = blockiness(method="lanczos")
    assert lanczos > 1.5
    assert blockiness() - 1 < 0.35 * (lanczos - 1)
    assert blockiness(deblock=0) - 1 > 0.7 * (lanczos - 1)


@pytest.mark.parametrize("scale", [2, 4])
def test_sharpness_steepens_edges_without_halos(tmp_path, upscaled, scale):
    small = write_planes(tmp_path / "a.mp4", cartoon(2), size=SMALL, codec="libx264", crf=30)
    faithful, half, crisp = (upscaled(small, scale=scale, sharpness=s)[0] for s in (0, 0.5, 1))
    assert gradient(faithful) < gradient(half) < gradient(crisp)
    lowest, highest = neighbourhood_range(faithful, 2 * scale + 1)
    assert (crisp >= lowest - 2).all() and (crisp <= highest + 2).all()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--denoise", "2"], "--denoise takes auto, or a number from 0 to 1"),
        (["--deblock", "nan"], "--deblock takes auto"),
        (["--sharpness", "auto"], "--sharpness takes a number from 0 to 1"),
        (["--chroma", "lerned"], "learned"),
        (["--chroma", str(CHECKPOINTS / "fast_x2_general.safetensors")], "not chroma"),
        (["--method", "lanczos", "--deblock", "1"], "cannot follow --deblock"),
        (["--weights", "bicubic", "--denoise", "0"], "cannot follow --denoise"),
    ],
)
def test_a_control_is_used_or_refused(noisy, capsys, flags, message):
    assert main(["upscale", str(noisy), *flags]) == 2
    assert message in " ".join(capsys.readouterr().err.split())
    assert list(noisy.parent.iterdir()) == [noisy]


def test_inspect_prints_the_noise_and_the_grid(noisy, blocky, capsys):
    def measured(path):
        assert main(["inspect", str(path), "--json"]) == 0
        return json.loads(capsys.readouterr().out)["measured"]

    found = measured(noisy)
    assert 6 < found["noise"] < 9 and 6 < found["chroma_noise"] < 10 and found["quantiser"] is None
    found = measured(blocky)
    assert found["grid"] == {"row": 0, "column": 0} and found["noise"] < 2
    assert found["quantiser"] == pytest.approx(4 + 6 * np.log2(2 * 14), abs=0.1)
    assert main(["inspect", str(blocky)]) == 0
    assert "grid starts at column 0, row 0" in capsys.readouterr().out


def test_quality_leads_fast_on_a_pan_over_saturated_reds(tmp_path, upscaled):
    red = cartoon(8, (128, 160), speed=1.5)[..., 0] / 255
    clip = np.stack([16 + 65.5 * red, 128 - 37.8 * red, 128 + 112 * red], -1).round().astype("u1")
    truth = read_planes(write_planes(tmp_path / "truth.mkv", clip))[0]
    small = write_planes(tmp_path / "small.mp4", clip, size=SMALL, codec="libx264", crf=20)
    plain, fast, quality = (
        decibels(upscaled(small, method=name)[0], truth) for name in ("lanczos", "fast", "quality")
    )
    assert plain < fast < quality
