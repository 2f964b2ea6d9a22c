"""Fits a task from its checkpoint to its last scores, and tells how far it is."""

import logging
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lightning import Callback, LightningModule, Trainer
from lightning.fabric.utilities.exceptions import MisconfigurationException
from torch import Tensor

from vsr.errors import SettingError
from vsr.inference.memory.allocator import keep_freed_memory
from vsr.training.budget import Budget
from vsr.training.checkpoints import load_weights
from vsr.training.task import Task
from vsr.weights import RUN_CHECKPOINT

_SECONDS_BETWEEN_LINES = 30

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class RunSummary:
    """How a run ended."""

    steps: int
    minutes: float
    scores: dict[str, float]


def fit(trainer: Trainer, task: Task, budget: Budget, start: Path | None) -> RunSummary:
    """Train until `budget` is spent, going on from the checkpoint `start`, then validate."""
    keep_freed_memory()
    steps = task.fit_directly(budget)
    if steps is None and start is not None:
        steps = _restore_if_finished(task, budget, start)
    if steps is None:
        try:
            trainer.fit(task, datamodule=task.datamodule, ckpt_path=start, weights_only=True)
        except MisconfigurationException as error:  # such as a callback's unknown metric
            raise SettingError(f"trainer: {str(error).partition(' HINT')[0]}") from error
        trainer.save_checkpoint(Path(trainer.default_root_dir, RUN_CHECKPOINT))
        steps = trainer.global_step
    else:
        trainer.validate(task, datamodule=task.datamodule, verbose=False)
    scores = _scores(trainer)
    if task.held_out and trainer.is_global_zero:
        scores |= task.held_out.scores(trainer.strategy.root_device)
    return RunSummary(steps, budget.seconds / 60, scores)


def _restore_if_finished(task: Task, budget: Budget, checkpoint: Path) -> int | None:
    """The steps of a run that has nothing left to do; else None. It loads the weights."""
    saved = load_weights(task, checkpoint)
    budget.load_state_dict(saved["callbacks"][budget.state_key])
    steps = int(saved["global_step"])
    if budget.progress(steps) < 1:
        log.info("Resuming from step %d.", steps)
        return None
    log.info("This run has already spent its budget; raise minutes= or steps= to go on.")
    return steps


def _scores(trainer: Trainer) -> dict[str, float]:
    metrics = trainer.callback_metrics.items()
    return {name[4:]: round(float(value), 4) for name, value in metrics if name.startswith("val/")}


class ProgressLines(Callback):
    """Plain lines instead of a bar, since long runs are mostly read from log files."""

    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        self.losses: list[Tensor] = []
        self.printed = time.monotonic()

    def on_train_batch_end(
        self, trainer: Trainer, pl_module: LightningModule, outputs: Any, *_: Any, **__: Any
    ) -> None:
        self.losses.append(outputs["loss"].detach())  # to read it would be to wait for a GPU
        if time.monotonic() - self.printed > _SECONDS_BETWEEN_LINES:
            self._print(trainer, f"loss {sum(self.losses) / len(self.losses):.5f}")
            self.losses, self.printed = [], time.monotonic()

    def on_validation_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        scores = ", ".join(f"{name} {value:.3f}" for name, value in _scores(trainer).items())
        self._print(trainer, f"validation: {scores}")

    def _print(self, trainer: Trainer, text: str) -> None:
        if trainer.is_global_zero:
            done = self.budget.progress(trainer.global_step)
            minutes = self.budget.seconds / 60
            log.info(
                "step %d, %.1f min, %.0f%%: %s", trainer.global_step, minutes, 100 * done, text
            )
