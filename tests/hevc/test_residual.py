"""Levels, signs, QP and transforms together, against the pixels that FFmpeg decodes."""

import numpy as np
import pytest

from tests.encoding import NO_FILTERS, write_coded
from tests.helpers import moving_luma
from vsr.hevc.files import read_frames
from vsr.hevc.picture import CODED, INTRA, LOSSLESS, TRANSFORM_SKIP, per_pixel
from vsr.hevc.residual import prediction, quantiser_steps

STILL = f"{NO_FILTERS}:bframes=0:ref=1:weightp=0:scenecut=0:me=dia:merange=1:subme=0"


def noisy_still():
    """Two frames of the same texture with different noise, so that no motion beats none."""
    rng = np.random.default_rng(0)
    texture = rng.integers(70, 180, (72, 104))
    strength = np.linspace(2, 14, 104)
    return (texture + strength * rng.standard_normal((2, 72, 104))).clip(30, 220).astype(np.uint8)


@pytest.mark.parametrize(
    ("parameters", "layout", "flag"),
    [
        ("qp=20", "yuv420p", CODED),
        ("crf=14:aq-strength=3:qg-size=8:tu-inter-depth=3", "yuv420p", CODED),
        ("qp=20:scaling-list=default:tu-inter-depth=2", "yuv420p", CODED),
        ("qp=16:tskip=1:tu-inter-depth=4:max-tu-size=4:rdoq-level=2", "yuv420p", TRANSFORM_SKIP),
        ("lossless=1", "yuv420p", LOSSLESS),
        ("qp=20", "yuv420p10le", CODED),
    ],
)
def test_without_motion_the_prediction_is_the_previous_frame(tmp_path, parameters, layout, flag):
    path = tmp_path / "clip.mkv"
    write_coded(path, noisy_still(), parameters=f"{STILL}:{parameters}", layout=layout)
    first, second = read_frames(path, [])
    checked = per_pixel(second.picture.has(flag) & ~second.picture.has(INTRA))
    assert checked.sum() >= 64
    assert (second.luma != first.luma)[checked].mean() > 0.5
    assert np.array_equal(prediction(second.picture, second.luma)[checked], first.luma[checked])


@pytest.mark.parametrize("extra", ["max-tu-size=4", "max-tu-size=4:scaling-list=default", "rd=2"])
def test_the_first_intra_unit_is_predicted_by_grey(tmp_path, extra):
    path = write_coded(
        tmp_path / "clip.mkv", noisy_still()[:1], parameters=f"{NO_FILTERS}:qp=22:{extra}"
    )
    (frame,) = read_frames(path, [])
    side = 1 << frame.picture.log2_size[0, 0]
    assert frame.picture.uses_dst[0, 0] == (side == 4)
    assert frame.luma[:side, :side].std() > 5
    assert (prediction(frame.picture, frame.luma)[:side, :side] == 128).all()


@pytest.mark.parametrize("qp", [4, 22, 37])
def test_steps_follow_equation_28(tmp_path, qp):
    path = write_coded(tmp_path / "clip.mkv", moving_luma(1), parameters=f"qp={qp}:ipratio=1")
    (frame,) = read_frames(path, [])
    assert quantiser_steps(frame.picture) == pytest.approx(2 ** ((qp - 4) / 6), rel=0.01)
