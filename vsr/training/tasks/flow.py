"""Trains FlowNet2-SD on synthetic motion."""

from collections.abc import Sequence

import torch
from torch import Tensor
from torch.nn import functional

from vsr.data.batches.motion import Pairs
from vsr.flow import FlowNet2SD
from vsr.training.task import Task

_LEVEL_WEIGHTS = (1, 1, 1, 2, 4)  # coarsest first


def end_point_error(flow: Tensor, truth: Tensor) -> Tensor:
    """The mean length of the difference between two `[B, 2, H, W]` flows."""
    return ((flow - truth).square().sum(1) + 1e-8).sqrt().mean()


def multiscale_error(flows: Sequence[Tensor], truth: Tensor) -> Tensor:
    """A weighted mean of each level's end-point error, all in the frames' own pixels."""
    errors = [
        weight * end_point_error(flow, functional.adaptive_avg_pool2d(truth, flow.shape[-1]))
        for weight, flow in zip(_LEVEL_WEIGHTS, flows, strict=True)
    ]
    return torch.stack(errors).sum() / sum(_LEVEL_WEIGHTS)


class FlowTask(Task):
    """Supervised training at every level."""

    model: FlowNet2SD

    def loss_on(self, sample: Pairs) -> Tensor:
        return multiscale_error(self.model.pyramid(sample.first, sample.second), sample.flow)

    def validation_step(self, pairs: Pairs) -> None:
        scores = {
            "val/end_point_error": end_point_error(self.model(*pairs[:2]), pairs.flow),
            "val/error_of_zero_flow": end_point_error(torch.zeros_like(pairs.flow), pairs.flow),
        }
        self.log_dict(scores, batch_size=1, sync_dist=True)
