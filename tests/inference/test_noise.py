"""The noise that `vsr inspect` reports, against noise that was put there."""

import numpy as np
import pytest
import torch

from tests.helpers import write_luma_video
from vsr.api.inspect import inspect
from vsr.inference.noise import spatial_noise
from vsr.ops.degradation import Degradation


def reported(tmp_path, clip):
    write_luma_video(path := tmp_path / "clip.mkv", clip.round().clamp(0, 255).byte().numpy())
    return inspect(path).measured["noise"]


def sand(speed):
    grains = Degradation.gaussian(1, 0.6)(128 + 30 * torch.randn(96, 160))
    return torch.stack([grains[:, speed * time :][:, :128] for time in range(4)])


@pytest.mark.parametrize("speed", [0, 2])
def test_texture_is_not_noise(tmp_path, speed):
    assert reported(tmp_path, sand(speed)) < 1


@pytest.mark.parametrize("streak", [1, 3])
def test_noise_reads_at_its_size_on_texture_and_between_bars(tmp_path, streak):
    noise = torch.randn(4, 96, 128).repeat_interleave(streak, -1)[..., :128]
    clip = sand(2) + 6 * noise
    clip[:, :24] = clip[:, -24:] = 16
    assert reported(tmp_path, clip) == pytest.approx(6, rel=0.2)


def test_a_lone_page_of_text_has_none():
    page = torch.full((1, 96, 128), 0.9)
    for top in range(4, 80, 28):
        page[:, top : top + 10, 5:120] = torch.from_numpy(
            np.random.default_rng(0).random((10, 115))
        )
    assert spatial_noise(page) < 0.1
    assert spatial_noise(page + 5 / 255 * torch.randn_like(page)) == pytest.approx(5, rel=0.2)
