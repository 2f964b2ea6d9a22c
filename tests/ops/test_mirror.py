import numpy as np
import torch
from hypothesis import given
from hypothesis import strategies as st

from vsr.ops.mirror import mirror_pad


@given(st.integers(1, 6), st.integers(1, 6), st.tuples(*[st.integers(0, 9)] * 4))
def test_matches_numpy(height, width, margins):
    image = torch.randn(height, width)
    expected = np.pad(image.numpy(), (margins[2:], margins[:2]), mode="symmetric")
    assert np.array_equal(mirror_pad(image, *margins), expected)
