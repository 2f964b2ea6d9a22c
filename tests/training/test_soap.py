import pytest
import torch

from vsr.training.soap import Soap


def final_error(make_optimizer):
    """On a planted linear map whose inputs are as strongly correlated as pixels."""
    torch.manual_seed(0)
    mixing = torch.linalg.qr(torch.randn(18, 18)).Q * torch.logspace(0, -2, 18)
    planted = torch.randn(4, 2, 3, 3)
    weight = torch.zeros_like(planted, memory_format=torch.channels_last).requires_grad_()
    optimizer = make_optimizer([weight])
    for step in range(400):
        optimizer.param_groups[0]["lr"] = 0.05 * (1 - step / 400)
        optimizer.zero_grad()
        (torch.randn(32, 18) @ mixing.T @ (weight - planted).flatten(1).T).abs().mean().backward()
        optimizer.step()
    return ((weight - planted).norm() / planted.norm()).item()


def test_recovers_a_planted_map_that_adam_does_not():
    assert final_error(Soap) < 0.05
    assert final_error(torch.optim.Adam) > 0.2


def test_vectors_get_plain_adam():
    ours, theirs = torch.ones(5, requires_grad=True), torch.ones(5, requires_grad=True)
    optimizers = Soap([ours], 0.01), torch.optim.Adam([theirs], 0.01, (0.95, 0.99), eps=1e-12)
    for _ in range(20):
        ours.grad = theirs.grad = torch.randn(5)
        for optimizer in optimizers:
            optimizer.step()
    torch.testing.assert_close(ours, theirs)


def test_split_taps_undo_correlations_along_every_axis_of_a_convolution():
    def final_error(make):
        torch.manual_seed(0)
        shape = (4, 5, 9)
        sides = [torch.linalg.qr(torch.randn(n, n)).Q * torch.logspace(0, -0.7, n) for n in shape]
        planted, weight = torch.randn(4, 5, 3, 3), torch.zeros(4, 5, 3, 3, requires_grad=True)
        optimizer = make([weight])
        for step in range(300):
            optimizer.param_groups[0]["lr"] = 0.1 * (1 - step / 300)
            optimizer.zero_grad()
            mixed = torch.einsum("abc,ax,by,cz->xyz", (weight - planted).flatten(2), *sides)
            (torch.randn(256, mixed.numel()) @ mixed.flatten()).abs().mean().backward()
            optimizer.step()
        return (weight - planted).norm() / planted.norm()

    ours = final_error(lambda weights: Soap(weights, refresh=5, split_taps=True))
    assert ours < 0.25 * final_error(lambda weights: torch.optim.Adam(weights, betas=(0.95, 0.99)))


@pytest.mark.parametrize("split_taps", [False, True])
def test_weights_of_one_shape_step_together_as_each_would_alone(split_taps):
    torch.manual_seed(0)
    shapes = [(4, 3, 3, 3)] * 3 + [(4,)] * 2
    together = [torch.randn(shape, dtype=torch.double) for shape in shapes]
    alone = [each.clone() for each in together]
    groups = [together, *([each] for each in alone)]
    optimizers = [Soap(group, refresh=4, split_taps=split_taps) for group in groups]
    for step in range(20):
        for one, other in zip(together, alone, strict=True):
            one.grad = other.grad = torch.randn_like(one)
        if step < 3:  # a part that is frozen at first has its own count of steps
            together[0].grad = alone[0].grad = None
        for optimizer in optimizers:
            optimizer.step()
    torch.testing.assert_close(together, alone, atol=1e-5, rtol=0)
