import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from vsr.ops.measures.damage import measure_damage


@pytest.mark.parametrize("deviation", [1, 4, 12])
def test_noise_is_read_through_edges_and_black_bars(deviation):
    frame = 0.3 + 0.4 * (torch.arange(160) % 50 < 25) + torch.randn(1, 120, 160) * deviation / 255
    frame[:, :32] = 16 / 255
    assert float(measure_damage(frame).noise) == pytest.approx(deviation, rel=0.15)


def test_a_title_on_black_has_no_noise_to_speak_of():
    frame = torch.zeros(1, 240, 320)
    frame[:, 96:104, 96:200] = torch.rand(8, 104).round()
    assert measure_damage(frame).noise < 3


@given(st.integers(0, 7), st.integers(0, 7))
def test_a_planted_grid_is_found_after_any_crop(top, left):
    torch.manual_seed(0)
    blocks = torch.randn(1, 12, 12).repeat_interleave(8, 1).repeat_interleave(8, 2)
    frame = 0.5 + (3 * blocks + torch.randn(1, 96, 96)) / 255
    found = measure_damage(frame[:, top:, left:])
    assert (found.grid_row, found.grid_column) == (-top % 8, -left % 8)
    assert found.blocking > 0.3 > 0.06 > measure_damage(0.5 + torch.randn(1, 96, 96) / 255).blocking


@pytest.mark.parametrize("shape", [(2, 1, 37, 50), (1, 2, 16, 9), (1, 1, 2, 2)])
def test_the_loop_measures_what_torch_does(shape):
    frames = (0.5 + 0.02 * torch.randn(shape)).cumsum(-1) / shape[-1]
    exact = measure_damage(frames.double()).stacked()
    torch.testing.assert_close(measure_damage(frames).stacked().double(), exact, atol=1e-3, rtol=0)


def test_a_lone_line_is_doubted_as_a_grid_and_blocks_are_not():
    page = torch.full((1, 96, 96), 0.9)
    page[:, 40:, 24:] = 0.8
    blocks = 0.5 + 0.02 * torch.randn(1, 12, 12).repeat_interleave(8, 1).repeat_interleave(8, 2)
    lone, grid = measure_damage(page), measure_damage(blocks)
    assert lone.blocking > 0.3 and lone.blocking_doubt > 0.99
    assert grid.blocking > 0.3 and grid.blocking_doubt == 0
