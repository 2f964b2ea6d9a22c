"""Fields, tape, stated noise and faint detail, as training makes them."""

import numpy as np
import pytest
import torch

from tests.helpers import moving_clip, moving_luma
from vsr.catalog.degradations import make_degrader
from vsr.data.batches.crop_sequence import CropSequence
from vsr.data.batches.cutting import Cutter
from vsr.data.batches.shots import Shot, to_float
from vsr.data.batches.windows import Windows
from vsr.data.camera import Grain
from vsr.data.interlacing import Interlaced
from vsr.data.stages import Chain, Clip, applied
from vsr.data.synthetic.faint import paled
from vsr.data.synthetic.filming import steady_pan
from vsr.data.tape import Tape
from vsr.errors import SettingError
from vsr.ops.degradation import Degradation
from vsr.ops.measures.damage import Damage

SAME = Degradation.resizing(1)
QUIET = {"blur": 0.3, "sharpening": 0, "noise": 0, "chroma_noise": 0, "streak": 2, "smear": 2}


def rng(seed=0):
    return np.random.default_rng(seed)


def line_errors(frames, truth, axis):
    """For each frame, how much nearer its even lines are to the truth than its odd ones."""
    errors = (frames - truth).abs().movedim(axis, -1).flatten(1, -2).mean(1)
    return errors[:, 1::2].mean(1) - errors[:, ::2].mean(1)


@pytest.mark.parametrize(("codec", "level"), [("mpeg2", 2), ("h264", 8), ("dv", None)])
@pytest.mark.parametrize("order", ["tff", "bff"])
def test_the_rows_that_are_called_real_are_the_true_ones(codec, level, order):
    truth = moving_clip(5, (70, 90), speed=3) + 0.03 * torch.randn(5, 1, 70, 90)
    clip = Interlaced(codec, level, order).apply(Clip(truth), rng())
    assert clip.fields[0] == (1 if order == "tff" else -1)
    assert line_errors(clip.luma, truth, -2).sign().tolist() == clip.fields


@pytest.mark.parametrize("seed", range(10))
def test_the_cue_of_a_training_crop_turns_with_it(seed):
    truth = rng().integers(60, 200, (4, 64, 64)).astype(np.uint8)
    shot = Shot(truth, Chain(SAME, [Interlaced("h264", 1)]), rng())
    crops = CropSequence(shot, rng(seed), crop=20 + seed % 2, estimate=None, follow=False)
    windows = Windows([crops], [range(4)], Cutter())
    damage, pair = Damage.of(windows.damage()[0]), (windows.frames()[0], windows.truth(0, 4)[0])
    along, across = (-1, damage.field_columns), (-2, damage.field_rows)
    (axis, cue), (_, other) = (along, across) if crops.transpose else (across, along)
    assert torch.equal(line_errors(*pair, axis).sign(), cue) and not other.any()


def test_a_tape_s_chroma_is_late_by_its_delay():
    chroma = torch.zeros(1, 2, 4, 40)
    chroma[..., 20] = 1
    clip = Tape(**QUIET, delay=3, dropouts=0).apply(Clip(torch.rand(1, 1, 8, 80), chroma), rng())
    assert float(clip.chroma[0, 0, 0] @ torch.arange(40.0)) == pytest.approx(21.5, abs=0.01)


def test_a_tape_s_noise_runs_along_the_rows():
    tape = Tape(**QUIET | {"noise": 5}, delay=0, dropouts=0)
    noise = 255 * (tape.apply(Clip(torch.full((4, 1, 64, 64), 0.5)), rng()).luma - 0.5)
    assert float(noise.std()) == pytest.approx(5, rel=0.02)
    assert noise.diff(dim=-1).std() < 0.3 * noise.diff(dim=-2).std()


@pytest.mark.parametrize("name", ["tape", "interlaced", "dv", "resized"])
@pytest.mark.parametrize("size", [(36, 44), (4, 8)])
def test_each_kind_keeps_the_shapes_and_the_picture(name, size):
    luma = moving_clip(3, (72, 88))[..., : 2 * size[0], : 2 * size[1]]
    truth = Clip(luma, torch.full((3, 2, *size), 0.4))
    clip, clean = (applied(make_degrader(each, 2), truth, rng()) for each in (name, "bicubic"))
    assert (clip.luma.shape, clip.chroma.shape) == (clean.luma.shape, clean.chroma.shape)
    assert 0 < (clip.luma - clean.luma).abs().mean() < 0.06
    assert (clip.chroma - 0.4).abs().mean() < 0.02


def test_dv_refuses_a_level():
    with pytest.raises(SettingError, match="fixed rate"):
        make_degrader("dv:level=3", 2)


@pytest.mark.parametrize("unwanted", [0, 0.25, 1])
def test_noise_that_the_user_leaves_stays_in_the_truth(unwanted):
    clean = moving_luma(3, (48, 48))
    shot = Shot(clean, Chain(SAME, [Grain(8, 0, unwanted=unwanted)]), rng())
    left = 255 * (to_float(shot.frames) - to_float(shot.truth)).std()
    assert float(left) == pytest.approx(8 * unwanted, abs=0.3)
    assert shot.damage.noise.tolist() == [8 * unwanted] * 3 and shot.damage.noise_stated.all()


def test_a_steady_pan_repeats_the_picture_s_own_samples():
    picture = moving_luma(1, (20, 30))[0]
    clip = steady_pan(picture, frames=70, size=(8, 8), step=np.array([0, -1]))
    assert np.array_equal(clip[1:, :, 1:], clip[:-1, :, :-1])
    assert np.array_equal(clip[0], picture[:8, :8])


def test_pale_ink_keeps_its_paper():
    page = np.full((32, 32), 230, np.uint8)
    page[3:6] = 30
    pale = paled(page, rng())
    assert pale[0, 0] == 230 and 130 <= pale[4, 0] <= 216
