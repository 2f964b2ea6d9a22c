"""A method learns which rows are real in an evaluation, as it does in a job."""

import pytest

import vsr
from tests.encoding import halved, write_coded
from tests.helpers import moving_luma, write_luma_video
from vsr.methods.yuv import YuvRecurrent
from vsr.ops.measures.damage import Damage

LUMA = moving_luma(8, (96, 128), speed=4)
PLANES = pytest.mark.parametrize("metrics", [(), "chroma"], ids=["luma", "colour"])


@pytest.fixture
def truth(tmp_path):
    return write_luma_video(tmp_path / "truth.mkv", LUMA)


@pytest.fixture
def real_rows(monkeypatch):
    """The `field_rows` of each frame of the clip that a method has been given."""
    seen, step = [], YuvRecurrent.step

    def recording(method, frames, *others):
        if frames.luma.shape[-2:] == (48, 64):
            seen.extend(Damage.of(frames.damage).field_rows[0].tolist())
        return step(method, frames, *others)

    monkeypatch.setattr(YuvRecurrent, "step", recording)
    return seen


@PLANES
@pytest.mark.parametrize(("degradation", "first"), [("interlaced", 1), ("dv", -1), ("mpeg2", 0)])
def test_a_degradation_says_which_rows_are_real(truth, real_rows, degradation, first, metrics):
    vsr.evaluate(truth, "fast", degradation=degradation, metrics=metrics, frames=4)
    assert real_rows == [first, -first] * 2


@PLANES
def test_an_interlaced_input_is_given_as_a_job_gives_it(truth, real_rows, tmp_path, metrics):
    fields = halved(LUMA)
    woven = fields[::2].copy()
    woven[:, ::2] = fields[1::2, ::2]
    small = write_coded(tmp_path / "small.ts", woven, "mpeg2video", flags="+ildct+ilme", b="4M")
    vsr.upscale(small, tmp_path / "large.y4m", method="fast")
    in_job = real_rows.copy()
    real_rows.clear()
    vsr.evaluate(truth, "fast", inputs=small, metrics=metrics)
    assert real_rows == in_job == [-1, 1] * 4
