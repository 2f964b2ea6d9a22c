import math

import pytest
import torch

from vsr.training.losses import RootMeanSquare, false_edges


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


def test_false_edges_cost_by_the_logarithm_of_their_height_and_only_if_the_truth_lacks_them():
    flat = torch.zeros(1, 1, 1, 4, 5)
    edge = flat + (torch.arange(5) >= 2) * 3 / 255
    blocky, clean = torch.ones(1), torch.zeros(1)
    cost = math.log(1 + 3 / 0.3) / 4 / (2 * 255)  # one step in four, along one axis of two
    assert false_edges(edge, flat, blocky) == pytest.approx(cost, rel=1e-4)
    assert false_edges(edge.mT, flat.mT, blocky) == pytest.approx(cost, rel=1e-4)
    assert false_edges(edge, flat, clean) == pytest.approx(0.05 * cost, rel=1e-4)
    assert false_edges(edge, edge, blocky) == false_edges(flat, edge, blocky) == 0
