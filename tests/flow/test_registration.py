import pytest
import torch

from tests.helpers import moving_clip
from vsr.flow.registration import reach, register
from vsr.ops.degradation import Degradation


def planted(scale):
    """An estimate, the frame of a camera that has moved by whole output pixels, and that motion."""
    scene = moving_clip(1, (50 * scale, 50 * scale))
    side = 40 * scale
    moved = Degradation.resizing(scale)(scene[..., 1 : side + 1, 5 : side + 5])
    flow = (torch.tensor([5.0, 1.0]) / scale).view(1, 2, 1, 1).expand(1, 2, 40, 40)
    return scene[..., :side, :side], moved, flow


@pytest.mark.parametrize("scale", [2, 3, 4])
def test_a_planted_motion_is_recovered(scale):
    estimate, frame, flow = planted(scale)
    errors = [
        (register(frame, estimate, flow + 0.3, scale=scale, steps=steps) - flow)[..., 8:-8, 8:-8]
        .abs()
        .median()
        for steps in (0, 1, 3)
    ]
    assert errors[0] == pytest.approx(0.3) and errors[1] < 0.1 and errors[2] < 0.02


@pytest.mark.parametrize("scale", [2, 3, 4])
def test_the_compiled_loop_matches_plain_torch(scale):
    estimate, frame, flow = planted(scale)
    arguments = frame, estimate, flow + torch.randn_like(flow)
    compiled = register(*arguments, scale=scale, steps=1)
    plain = register(*(each.double() for each in arguments), scale=scale, steps=1)
    torch.testing.assert_close(compiled, plain.float(), atol=1e-3, rtol=0)


def test_it_looks_no_further_than_its_reach():
    estimate, frame, flow = planted(2)
    other = estimate.clone()
    other[..., 2 * (20 + reach(2)) :] = 0
    first, second = (
        register(frame, each, 0 * flow, scale=2, steps=2) for each in (estimate, other)
    )
    assert torch.equal(first[..., :20], second[..., :20]) and not torch.equal(first, second)
