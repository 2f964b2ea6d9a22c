"""Resizing of chroma that lies on luma's even columns."""

from unittest.mock import patch

import pytest
import torch

from vsr.ops import left_sited

INNER = ..., slice(4, -4), slice(4, -4)


def wave(samples, spacing, offset=0.0):
    """Of a picture 96 pixels a side, where sample `i` is at `(i + 0.5) * spacing + offset`."""
    down = (torch.arange(samples) + 0.5) * spacing
    return (down[:, None] / 9).sin() + ((down + offset) / 5).sin()


@pytest.mark.parametrize("scale", [2, 3, 4])
def test_samples_stay_on_the_even_columns_at_either_size(scale):
    small, large = wave(48, 2, -0.5), wave(48 * scale, 2 / scale, -0.5 / scale)
    assert (left_sited.enlarge(small, scale) - large)[8:-8, 8:-8].abs().max() < 0.005
    assert (left_sited.reduce(large, scale) - small)[INNER].abs().max() < 0.005


def test_luma_is_sampled_where_chroma_lies_and_can_be_moved_to_the_centres():
    chroma = left_sited.subsample(wave(96, 1))
    assert (chroma - wave(48, 2, -0.5))[INNER].abs().max() < 0.005
    assert (left_sited.shifted(chroma, 0.25) - wave(48, 2))[INNER].abs().max() < 0.01


@pytest.mark.parametrize(
    ("resizing", "amount"),
    [(left_sited.enlarge, 3), (left_sited.reduce, 2), (left_sited.shifted, -0.25)],
)
def test_a_graph_for_any_size_gives_the_same(resizing, amount):
    torch.manual_seed(0)
    expected = resizing(planes := torch.rand(1, 2, 10, 14), amount)
    with patch("torch.compiler.is_compiling", lambda: True):
        torch.testing.assert_close(resizing(planes, amount), expected)
