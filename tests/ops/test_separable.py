import numpy as np
import pytest
import torch

from vsr.ops.cpu.support.compiled import share_out
from vsr.ops.degradation import Degradation
from vsr.ops.resampling.kernels import BICUBIC, LANCZOS
from vsr.ops.resize import enlarge, resize

OPERATORS = [
    Degradation.resizing(4),
    Degradation.resizing(2, "lanczos"),
    Degradation.box(3),
    Degradation.gaussian(1, 1.2),
]


def drawn(seed, multiple=1):
    """Widths that do and do not fill vectors, and heights below the filters' reach."""
    height, width = np.random.default_rng(seed).integers([1, 16], [9, 70]) * multiple
    return torch.rand(2, 3, height, width, generator=torch.Generator().manual_seed(seed))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("operator", OPERATORS)
def test_the_loop_reduces_as_the_matrices_do(operator, seed):
    images = drawn(seed, operator.scale)
    torch.testing.assert_close(operator(images), operator(images.double()).float())


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("scale", "kernel"), [(2, BICUBIC), (3, BICUBIC), (4, BICUBIC), (2, LANCZOS)]
)
def test_the_loop_enlarges_as_the_matrices_do(scale, kernel, seed):
    images = drawn(seed)
    exact = enlarge(images.double(), scale, kernel).float()
    torch.testing.assert_close(enlarge(images, scale, kernel), exact)


def test_shared_work_covers_every_row_once_and_passes_errors_on(monkeypatch):
    monkeypatch.setattr(torch, "get_num_threads", lambda: 3)
    spans = share_out(lambda span: range(*span), 101, 10_000)
    assert len(spans) > 3 and [row for span in spans for row in span] == list(range(101))
    with pytest.raises(ZeroDivisionError):
        share_out(lambda span: 1 / (span[1] - 101), 101, 10_000)


@pytest.mark.parametrize("factor", [1 / 3, 1 / 2, 1, 2, 3])
@pytest.mark.parametrize("shift", [(0, 0.25), (-0.5, 0.1), (4.5, -3)])
def test_shifted_resizing_by_a_whole_factor_equals_its_matrices(factor, shift):
    images, size = torch.rand(2, 18, 54), (round(18 * factor), round(54 * factor))
    expected = resize(images.double(), size, LANCZOS, shift=shift).float()
    torch.testing.assert_close(resize(images, size, LANCZOS, shift=shift), expected)
