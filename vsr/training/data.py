"""The data of a run: which batches each process gets, and who makes them."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, Protocol

from lightning import LightningDataModule, Trainer
from torch.utils.data import DataLoader

from vsr.data.batches.prefetching import prefetched


class BatchSource(Protocol):
    """Makes batches as a pure function of its seed, `rank` and the step."""

    rank: int

    def sample(self, step: int) -> Any:
        """The batch of one step."""


class TrainingData(LightningDataModule):
    """Endless batches from `sampler`, different in each process, and fixed `validation` items.

    `workers` threads make batches ahead of their use; with 0 each is made when it is needed.
    """

    def __init__(
        self, sampler: BatchSource, validation: Iterable[Any], *, workers: int = 0
    ) -> None:
        super().__init__()
        self.sampler, self.validation, self.workers = sampler, list(validation), workers

    def samples(self, start: int = 0) -> Iterator[Any]:
        """This process's batches, from batch number `start` on."""
        self.sampler.rank = self.trainer.global_rank if self.trainer else 0
        return prefetched(self.sampler.sample, start, self.workers)

    def train_dataloader(self) -> Iterable[Any]:
        assert self.trainer is not None
        return FromCurrentStep(self.samples, self.trainer)

    def val_dataloader(self) -> Iterable[Any]:
        return one_at_a_time(self.validation)


class FromCurrentStep:
    """Starts `samples` only when Lightning has restored the step."""

    def __init__(self, samples: Callable[[int], Iterator[Any]], trainer: Trainer) -> None:
        self.samples, self.trainer = samples, trainer

    def __iter__(self) -> Iterator[Any]:
        yield from self.samples(self.trainer.global_step * self.trainer.accumulate_grad_batches)


def one_at_a_time(items: list[Any]) -> Iterable[Any]:
    """A loader that gives `items` as they are."""
    return DataLoader(items, batch_size=None, collate_fn=lambda item: item)  # type: ignore[arg-type]
