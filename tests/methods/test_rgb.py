"""The contract's side of methods with three channels."""

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from skimage.color import rgb2ycbcr

from tests.helpers import moving_clip
from vsr.catalog.blueprint import Blueprint
from vsr.inference.memory.guards import with_guards
from vsr.inference.streaming import stream, windows
from vsr.media.colour import BT601, BT709
from vsr.methods import Frames
from vsr.methods.colour import as_luma, from_ycbcr, to_ycbcr
from vsr.methods.wrappers.reduced import Reduced

CPU = torch.device("cpu")


def vsrnet(scale=2, **settings):
    return Blueprint.named("vsrnet").changed({"width": 0.1, **settings}).build(scale).eval()


def tinted(frames, seed=0):
    return moving_clip(frames, (40, 48), seed=seed) * torch.tensor([0.2, 1, 0.6])[:, None, None]


def test_bt601_is_scikit_images():
    rgb = torch.rand(3, 5, 7)
    expected = rgb2ycbcr(rgb.numpy(), channel_axis=0) / 255
    np.testing.assert_allclose(to_ycbcr(rgb), expected, atol=1e-5)
    np.testing.assert_allclose(as_luma(rgb), expected[:1], atol=1e-5)


def test_bt709_gives_the_standards_colour_bars():
    red_green_blue = torch.eye(3)[:, :, None, None]
    stored = (255 * to_ycbcr(red_green_blue, BT709)).round().flatten(1).tolist()
    assert stored == [[63, 102, 240], [173, 42, 26], [32, 240, 118]]


@given(st.sampled_from([BT601, BT709, 7, 9]), st.integers(1, 4))
def test_the_conversions_undo_each_other(matrix, side):
    rgb = torch.rand(2, 3, side, 3)
    torch.testing.assert_close(from_ycbcr(to_ycbcr(rgb, matrix), matrix), rgb)


def test_motion_and_cuts_are_those_of_the_luma():
    frames = torch.cat([tinted(3), tinted(2, seed=5)])
    coloured = list(windows(vsrnet(rgb=True), Frames.of(frames[None]).split(), device=CPU))
    grey = list(windows(vsrnet(), Frames(as_luma(frames)[None]).split(), device=CPU))
    assert [each.starts_scene for each in coloured] == [True, False, False, True, False]
    assert all(torch.equal(a.flows, b.flows) for a, b in zip(coloured, grey, strict=True))


def test_it_streams_in_tiles_and_inside_a_wrapper():
    method, frames = Reduced(vsrnet(4, rgb=True), scale=2), tinted(2)
    whole = torch.stack(list(stream(method, frames)))
    tiled = torch.stack(list(stream(with_guards(method, CPU, tile=64), frames)))
    assert whole.shape == (2, 3, 80, 96)
    torch.testing.assert_close(tiled, whole, atol=2e-3, rtol=0)


@pytest.mark.parametrize("rgb", [False, True])
def test_frames_of_the_other_kind_are_refused(rgb):
    frames = torch.zeros(1, 1 if rgb else 3, 8, 8)
    with pytest.raises(ValueError, match=rf"\[{3 if rgb else 1}, H, W\]"):
        list(stream(vsrnet(rgb=rgb), frames))
