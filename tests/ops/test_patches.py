import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from sklearn.feature_extraction.image import extract_patches_2d, reconstruct_from_patches_2d

from vsr.ops.patches import extract_patches, map_patches


def test_extracts_what_scikit_learn_does():
    image = torch.rand(9, 11, 2)
    expected = extract_patches_2d(image.numpy(), (4, 4)).transpose(0, 3, 1, 2).reshape(-1, 2, 16)
    assert np.array_equal(extract_patches(image.permute(2, 0, 1)[None], 4, 1), expected)


def test_averages_as_scikit_learn_does():
    image = torch.rand(9, 11)
    changed = extract_patches_2d(image.numpy(), (4, 4)).reshape(-1, 16).cumsum(1)
    expected = reconstruct_from_patches_2d(changed.reshape(-1, 4, 4), (9, 11))
    result = map_patches(lambda patches: patches[:, 0].cumsum(1), image[None, None], 4, 1)
    assert np.allclose(result[0, 0], expected, atol=1e-5)


@given(st.integers(1, 20), st.integers(1, 20), st.integers(1, 6), st.integers(1, 6), st.data())
def test_untouched_patches_give_the_picture_back(height, width, size, at_once, data):
    stride = data.draw(st.integers(1, size))
    images = torch.rand(2, 3, height, width)
    result = map_patches(lambda patches: patches[:, 1], images, size, stride, at_once=at_once)
    assert torch.allclose(result, images[:, 1:2], atol=1e-6)


def test_bands_bound_the_patches_held_and_change_nothing():
    images, counts = torch.rand(1, 1, 41, 21), []

    def transform(patches):
        counts.append(len(patches))
        return patches[:, 0].cumsum(1)

    banded = map_patches(transform, images, 5, 2, at_once=30)
    assert max(counts) <= 30 and sum(counts) == 19 * 9
    assert torch.allclose(banded, map_patches(transform, images, 5, 2), atol=1e-5)


def test_refuses_gaps_between_patches():
    with pytest.raises(ValueError, match="stride"):
        map_patches(lambda patches: patches[:, 0], torch.rand(1, 1, 9, 9), 3, 4)
