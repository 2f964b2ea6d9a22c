"""The chroma stage's compiled loops against their torch forms."""

import pytest
import torch

from vsr.methods.finishing import chroma_wiring
from vsr.methods.finishing.chroma_layout import Planes
from vsr.ops.backend import without_kernels
from vsr.ops.measures.damage import Damage

TOLD = Damage.of(torch.tensor([[30.0, 4, 0.2, 3, 6], [0, 1, 0.1, 0, 1]]))
TYPES = [torch.float32, torch.bfloat16]


@pytest.mark.parametrize("dtype", TYPES)
@torch.no_grad()
def test_the_inputs_equal_the_torch_form(dtype):
    fine, wide, moments = torch.randn(3, 2, 3, 13, 21)
    moments[:, 2].abs_()
    planes = Planes(torch.rand(2, 2, 13, 21), fine, wide, moments, torch.randn(2, 1, 26, 42))
    with without_kernels():
        wanted = chroma_wiring.inputs(planes, TOLD, dtype).to(dtype)
    torch.testing.assert_close(chroma_wiring.inputs(planes, TOLD, dtype).to(dtype), wanted)


@pytest.mark.parametrize("dtype", TYPES)
@torch.no_grad()
def test_the_outputs_are_added_as_in_the_torch_form(dtype):
    outputs, enlarged = torch.randn(2, 16, 13, 21).to(dtype), torch.rand(2, 2, 26, 42)
    others = torch.randn(2, 1, 26, 42), torch.rand(2, 2, 13, 21)
    with without_kernels():
        wanted = chroma_wiring.added(outputs, *others, enlarged)
    torch.testing.assert_close(chroma_wiring.added(outputs, *others, enlarged), wanted)
