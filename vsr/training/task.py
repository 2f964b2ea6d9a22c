"""What every kind of training shares."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import torch
from lightning import LightningModule
from torch import Tensor, nn
from torch.optim import Optimizer

from vsr.errors import SettingError, WeightsError
from vsr.flow import FlowNet2SD
from vsr.inference.devices import has_fast_bfloat16
from vsr.methods import Network
from vsr.training.budget import Budget
from vsr.weights import WeightsHeader, as_metadata

CHECKPOINT_VERSION = 1

MakeOptimizer = Callable[[Iterable[nn.Parameter]], Optimizer]


class Task(LightningModule, ABC):
    """Trains `model`, whose tensors become the weight file.

    With `half`, the model's `Network` parts and FlowNet run in bf16 where the hardware has it.
    """

    def __init__(self, model: nn.Module, optimizer: MakeOptimizer, *, half: bool = True) -> None:
        super().__init__()
        self.model, self.make_optimizer, self.use_half = model, optimizer, half
        #: Saved in checkpoints, so that they can be loaded as weights.
        self.header: WeightsHeader | None = None

    @abstractmethod
    def samples(self, start: int) -> Iterator[Any]:
        """This process's training batches, from batch number `start` on, without end."""

    @abstractmethod
    def loss_on(self, sample: Any) -> Tensor:
        """The loss of one batch."""

    @abstractmethod
    def validation_items(self) -> list[Any]:
        """What `validation_step` is called on, one at a time. It logs under `val/`."""

    def fit_directly(self, budget: Budget) -> int | None:
        """Fit a model that needs no gradient descent, and return the batches used; else None."""
        return None

    def training_step(self, sample: Any) -> Tensor:
        loss = self.loss_on(sample)
        if not loss.isfinite():
            raise SettingError(f"training diverged at step {self.global_step}; lower optimizer.lr")
        self.log("train/loss", loss, batch_size=1)
        return loss

    def train_dataloader(self) -> Iterable[Any]:
        return _Samples(self)

    def val_dataloader(self) -> Iterable[Any]:
        return torch.utils.data.DataLoader(
            self.validation_items(),  # type: ignore[arg-type]
            batch_size=None,
            collate_fn=lambda item: item,
        )

    def configure_optimizers(self) -> Optimizer:
        return self.make_optimizer(self.model.parameters())

    def setup(self, stage: str) -> None:
        half = self.use_half and has_fast_bfloat16(self.trainer.strategy.root_device)
        for module in self.model.modules():
            if isinstance(module, Network | FlowNet2SD):
                module.autocast = torch.bfloat16 if half else None

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        checkpoint["vsr_format_version"] = CHECKPOINT_VERSION
        if self.header is not None:
            checkpoint.update(as_metadata(self.header))

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        if (version := checkpoint["vsr_format_version"]) > CHECKPOINT_VERSION:
            raise WeightsError(f"checkpoint format {version} needs a newer vsr; upgrade it")


class _Samples:
    """Starts a task's samples only when Lightning has restored the step."""

    def __init__(self, task: Task) -> None:
        self.task = task

    def __iter__(self) -> Iterator[Any]:
        trainer = self.task.trainer
        yield from self.task.samples(trainer.global_step * trainer.accumulate_grad_batches)
