"""Release 1's way of feeding a task, which had no data module."""

from collections.abc import Iterable, Iterator
from typing import Any

from lightning import LightningModule

from vsr.training.data import FromCurrentStep, TrainingData, one_at_a_time


class OwnBatches(LightningModule):
    """Serves `trainer.fit(task)`, and tasks that override `samples` or `validation_items`."""

    datamodule: TrainingData | None

    @property
    def makes_own_batches(self) -> bool:
        overridden = (
            getattr(type(self), name) is not getattr(OwnBatches, name)
            for name in ("samples", "validation_items", "train_dataloader", "val_dataloader")
        )
        return any(overridden)

    def samples(self, start: int) -> Iterator[Any]:
        """This process's training batches, from batch number `start` on, without end."""
        assert self.datamodule is not None, "a task needs a data module"
        self.datamodule.trainer = self._trainer
        return self.datamodule.samples(start)

    def validation_items(self) -> list[Any]:
        """What `validation_step` is called on, one at a time."""
        assert self.datamodule is not None, "a task needs a data module"
        return list(self.datamodule.validation)

    def train_dataloader(self) -> Iterable[Any]:
        return FromCurrentStep(self.samples, self.trainer)

    def val_dataloader(self) -> Iterable[Any]:
        return one_at_a_time(self.validation_items())
