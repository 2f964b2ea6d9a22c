import pytest
import torch

from vsr.training.losses import RootMeanSquare


def test_root_mean_square_is_the_mean_of_each_frames_error():
    errors = torch.tensor([0.3, -0.1]).view(1, 2, 1, 1, 1).expand(1, 2, 1, 4, 5)
    assert RootMeanSquare(0.0)(errors, 0 * errors) == pytest.approx(0.2)
