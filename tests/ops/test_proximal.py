import pytest
import torch

from vsr.ops.proximal import group_soft_threshold, hard_threshold, project_to_ball, soft_threshold


@pytest.mark.parametrize("kind", [float, torch.tensor])
@pytest.mark.parametrize(
    ("proximal", "penalty"),
    [(soft_threshold, lambda x: 0.7 * x.abs()), (hard_threshold, lambda x: 0.7**2 / 2 * (x != 0))],
)
def test_thresholds_find_the_minimum_that_a_search_finds(proximal, penalty, kind):
    values, candidates = torch.randn(200), torch.arange(-5000, 5001)[:, None] / 1000
    best = candidates[(penalty(candidates) + (candidates - values) ** 2 / 2).argmin(0), 0]
    assert torch.allclose(proximal(values, kind(0.7)), best, atol=1e-3)


def test_groups_shrink_along_their_own_direction():
    values = torch.tensor([[3.0, -4.0], [0.3, 0.4], [0.0, 0.0]])
    shrunk = torch.tensor([[2.4, -3.2], [0, 0], [0, 0]])
    assert torch.allclose(group_soft_threshold(values, 1.0, dim=1), shrunk)
    assert torch.allclose(project_to_ball(values, 1.0, dim=1), values - shrunk)
    assert torch.equal(group_soft_threshold(values, 0.0, dim=1), values)


@pytest.mark.parametrize("proximal", [soft_threshold, lambda *a: group_soft_threshold(*a, dim=1)])
def test_thresholds_can_be_learned(proximal):
    values = torch.cat([torch.randn(5, 2), torch.zeros(1, 2)]).double().requires_grad_()
    threshold = torch.tensor(0.6, dtype=torch.float64, requires_grad=True)
    assert torch.autograd.gradcheck(proximal, (values, threshold))
