import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from vsr.ops.gradient import GRADIENT_NORM, gradient, gradient_adjoint, total_variation


@given(st.integers(1, 9), st.integers(1, 9))
def test_adjoint_is_the_transpose(height, width):
    images = torch.randn(2, 1, height, width, dtype=torch.float64)
    differences = torch.randn(2, 1, 2, height, width, dtype=torch.float64)
    assert torch.isclose(
        (gradient(images) * differences).sum(), (images * gradient_adjoint(differences)).sum()
    )


def test_a_ramp_has_its_slopes():
    ramp = 3 * torch.arange(5.0) + 4 * torch.arange(4.0)[:, None]
    dx, dy = gradient(ramp)
    assert (dx[:, :-1] == 3).all() and (dy[:-1] == 4).all()
    assert total_variation(ramp) == pytest.approx(12 * 5 + 4 * 3 + 3 * 4)


def test_norm_bound_is_tight():
    matrix = gradient(torch.eye(256).view(256, 16, 16)).flatten(1)
    assert 0.99 * GRADIENT_NORM < torch.linalg.matrix_norm(matrix, 2) <= GRADIENT_NORM
