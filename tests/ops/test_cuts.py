from itertools import islice, permutations

import numpy as np
import pytest
import torch

from tests.helpers import moving_clip
from vsr.media.read.luma import read_luma
from vsr.ops.measures.cuts import CutDetector


def cuts(frames):
    detector = CutDetector()
    return [index for index, frame in enumerate(frames) if detector(frame)]


@pytest.mark.parametrize("brightness", [1, 0.25])
def test_a_cut_is_found_and_motion_is_not(brightness):
    clip = torch.cat([moving_clip(5, speed=3, seed=seed) for seed in range(4)])
    assert cuts(brightness * clip) == [0, 5, 10, 15]


def test_repeated_frames_noise_and_fades_are_not_cuts():
    clip = moving_clip(12, speed=3)
    assert cuts(clip.repeat_interleave(2, 0)) == [0]
    assert cuts(0.1 + 0.01 * torch.randn_like(clip)) == [0]
    assert cuts(clip * torch.linspace(1, 0.3, 12)[:, None, None, None]) == [0]


def test_a_change_of_size_is_a_cut():
    assert cuts([torch.zeros(1, *size) for size in [(1, 1), (1, 1), (5, 300)]]) == [0, 2]


def test_the_answer_does_not_depend_on_where_the_video_was_entered():
    clip = torch.cat([moving_clip(length, seed=length) for length in (4, 1, 2, 5)])
    for index in range(2, len(clip)):
        assert (index in cuts(clip)) == (2 in cuts(clip[index - 2 : index + 1]))


def test_real_footage(shared):
    clips = [
        torch.stack([torch.from_numpy(luma)[None] / 255 for luma in islice(read_luma(path), 12)])
        for path in sorted((shared / "data" / "val").iterdir())
    ]
    for clip in clips:
        assert cuts(clip.repeat_interleave(2, 0)) == [0]
    for first, second in permutations(clips, 2):
        second = torch.nn.functional.interpolate(second[:2], first.shape[-2:])
        assert cuts([*first[:3], *second]) == [0, 3]


@pytest.mark.parametrize(("dtype", "unit"), [(np.uint8, 255), (np.uint16, 1020)])
def test_stored_planes_give_the_cuts_of_their_frames(dtype, unit):
    scenes = [moving_clip(4, (45, 70), seed=seed) for seed in (0, 1)]
    planes = (torch.cat(scenes)[:, 0] * unit).round().numpy().astype(dtype)
    detector = CutDetector()
    assert [n for n, each in enumerate(planes) if detector.in_stored(each, unit)] == [0, 4]
