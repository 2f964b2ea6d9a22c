"""Scores on the reference footage: the protocol against the literature, and the shipped weights."""

from statistics import median

import pytest

import vsr


def test_bicubic_on_vid4_is_as_published_and_fast_beats_it(shared):
    result = vsr.evaluate(shared / "data/test/vid4", ["bicubic", "fast"], scale=4)
    assert result["bicubic"].psnr == pytest.approx(23.78, abs=0.005)
    assert result["bicubic"].ssim == pytest.approx(0.6347, abs=0.001)
    assert result["fast"].psnr >= 26.0


@pytest.mark.parametrize(("scale", "published"), [(2, 33.66), (4, 28.42)])
def test_bicubic_on_set5_is_as_published(shared, scale, published):
    result = vsr.evaluate(shared / "data/test/set5", "bicubic", scale=scale, crop=scale)
    assert result["bicubic"].psnr == pytest.approx(published, abs=0.04)


def test_the_default_beats_lanczos_on_compressed_video(shared):
    result = vsr.evaluate(shared / "data/val", ["lanczos", "fast"], degradation="h264:crf=23")
    lanczos, fast = (scores.clips for scores in result.methods)
    gains = [fast[name].psnr - lanczos[name].psnr for name in fast]
    assert median(gains) >= 1.0 and min(gains) > 0
