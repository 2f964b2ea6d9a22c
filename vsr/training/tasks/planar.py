"""Trains a method that enlarges one frame's luma and chroma together."""

from collections.abc import Callable

from torch import Tensor

from vsr.checks import number
from vsr.data.batches.crops import PlanarExample
from vsr.methods.contract import Planar
from vsr.ops.measures.damage import Damage
from vsr.ops.resize import enlarge
from vsr.training.data import TrainingData
from vsr.training.losses import false_edges
from vsr.training.task import MakeOptimizer, Task
from vsr.training.tasks.finishing import psnr


class PlanarTask(Task):
    """Supervised training on crops of `frames` frames. `chroma` is the weight of chroma's loss."""

    def __init__(
        self,
        method: Planar,
        data: TrainingData,
        loss: Callable[[Tensor, Tensor], Tensor],
        optimizer: MakeOptimizer,
        *,
        frames: int,
        chroma: float,
        false_edges: float,
        half: bool = True,
    ) -> None:
        super().__init__(method, optimizer, data, half=half)
        self.enlarge, self.scale = method.enlarge_planes, method.scale
        self.loss, self.frames = loss, frames
        self.chroma = number("task.chroma", chroma)
        self.false_edges = number("task.false_edges", false_edges)

    def loss_on(self, sample: PlanarExample) -> Tensor:
        results = self.enlarge(sample.luma, sample.chroma, Damage.of(sample.damage))
        luma, chroma, true_luma, true_chroma, damage = (
            each.unflatten(0, (-1, self.frames))
            for each in (*results, sample.true_luma, sample.true_chroma, sample.damage)
        )
        loss = self.loss(luma, true_luma) + self.chroma * self.loss(chroma, true_chroma)
        return loss + self.false_edges * false_edges(luma, true_luma, Damage.of(damage), self.scale)

    def validation_step(self, example: PlanarExample) -> None:
        luma, chroma = self.enlarge(example.luma, example.chroma, Damage.of(example.damage))

        def gain(result: Tensor, small: Tensor, truth: Tensor) -> Tensor:
            return psnr(result, truth) - psnr(enlarge(small, self.scale), truth)

        scores = {
            "val/psnr": psnr(luma, example.true_luma),
            "val/gain_over_bicubic": gain(luma, example.luma, example.true_luma),
            "val/chroma_gain": gain(chroma, example.chroma, example.true_chroma),
        }
        self.log_dict(scores, batch_size=1, sync_dist=True)
