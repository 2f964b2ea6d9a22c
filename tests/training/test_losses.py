import pytest
import torch

from vsr.training.losses import RootMeanSquare


def test_root_mean_square_is_the_mean_of_each_frames_error():
    errors = torch.tensor([0.3, -0.1]).view(1, 2, 1, 1, 1).expand(1, 2, 1, 4, 5)
    assert RootMeanSquare(0.0)(errors, 0 * errors) == pytest.approx(0.2)


def test_flicker_costs_only_where_the_error_changes():
    steady = torch.full((1, 3, 1, 4, 4), 0.1)
    blinking = steady * torch.tensor([1, -1, 1]).view(1, 3, 1, 1, 1)
    loss = RootMeanSquare(0.0, flicker=0.5)
    assert loss(steady, 0 * steady) == pytest.approx(0.1)
    assert loss(blinking, 0 * steady) == pytest.approx(0.1 + 0.5 * 0.2)
    assert loss(blinking[:, :1], 0 * steady[:, :1]) == pytest.approx(0.1)
