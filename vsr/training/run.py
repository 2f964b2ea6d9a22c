"""The parts of a run in its folder: callbacks, the trainer, and fitting from its checkpoint."""

import logging
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import Any

from lightning import Callback, LightningModule, Trainer
from lightning.fabric.utilities.exceptions import MisconfigurationException
from lightning.pytorch.loggers import TensorBoardLogger
from torch import Tensor

from vsr.errors import SettingError
from vsr.inference.memory.allocator import keep_freed_memory
from vsr.training.budget import Budget
from vsr.training.checkpoints import WholeCheckpoints, checkpoint_to_resume, load_weights
from vsr.training.data import TrainingData
from vsr.training.processes import Saver, StopOnSigterm, allow_missing_nccl
from vsr.training.task import Task
from vsr.weights import RUN_CHECKPOINT

_SECONDS_BETWEEN_LINES = 30

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class RunSummary:
    """How a run ended. Of several processes only the `leader` should write files."""

    steps: int
    minutes: float
    scores: dict[str, float]
    leader: bool


def checkpoint_saver(folder: Path, minutes: float) -> Saver:
    """The callback that writes the run's checkpoint every `minutes`, and when it is stopped."""
    return Saver(
        folder,
        Path(RUN_CHECKPOINT).stem,
        train_time_interval=timedelta(minutes=minutes),
        save_on_exception=True,
        enable_version_counter=False,
    )


def trainer_in(
    folder: Path, make_trainer: Callable[..., Trainer], callbacks: list[Callback]
) -> Trainer:
    """A quiet trainer for one endless epoch, which by default logs to TensorBoard in `folder`."""
    _quieten_lightning()
    make = partial(
        make_trainer,
        default_root_dir=folder,
        logger=TensorBoardLogger(folder, name="", version="tensorboard", default_hp_metric=False),
        callbacks=callbacks,
        max_epochs=-1,
        check_val_every_n_epoch=None,
        num_sanity_val_steps=0,
        enable_progress_bar=False,
        enable_model_summary=False,
        use_distributed_sampler=False,
        inference_mode=False,
    )
    try:
        trainer = make()
    except (MisconfigurationException, ImportError, RuntimeError, TypeError, ValueError) as error:
        raise SettingError(f"trainer: {error}") from error
    trainer.strategy.checkpoint_io = WholeCheckpoints()
    allow_missing_nccl(trainer.strategy)
    return trainer


def fit(
    trainer: Trainer, task: Task, data: TrainingData, budget: Budget, start: Path | None
) -> RunSummary:
    """Train until `budget` is spent, going on from the checkpoint `start`, then validate."""
    keep_freed_memory()
    steps = task.fit_directly(budget)
    if steps is None and start is not None:
        steps = _restore_if_finished(task, budget, start)
    if steps is None:
        try:
            trainer.fit(task, datamodule=data, ckpt_path=start, weights_only=True)
        except MisconfigurationException as error:  # such as a callback's unknown metric
            raise SettingError(f"trainer: {str(error).partition(' HINT')[0]}") from error
        trainer.save_checkpoint(Path(trainer.default_root_dir, RUN_CHECKPOINT))
        steps = trainer.global_step
    else:
        trainer.validate(task, datamodule=data, verbose=False)
    scores = _scores(trainer)
    if task.held_out and trainer.is_global_zero:
        scores |= task.held_out.scores(trainer.strategy.root_device)
    return RunSummary(steps, budget.seconds / 60, scores, trainer.is_global_zero)


def run_task(
    task: Task,
    folder: Path,
    budget: Budget,
    make_trainer: Callable[..., Trainer],
    *,
    checkpoint_minutes: float = 2,
) -> RunSummary:
    """`fit` with the usual callbacks, for a task that was built without a config."""
    saver = checkpoint_saver(folder, checkpoint_minutes)
    callbacks = [budget, ProgressLines(budget), StopOnSigterm(), saver]
    trainer = trainer_in(folder, make_trainer, callbacks)
    return fit(trainer, task, task.datamodule, budget, checkpoint_to_resume(folder))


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


def _quieten_lightning() -> None:
    for name in ("lightning.pytorch", "lightning.fabric"):
        logging.getLogger(name).setLevel(logging.WARNING)
    # None of these applies: samples depend on the step alone, and a run folder is meant for reuse.
    for message in (
        ".*does not have many workers",
        ".*resuming from a checkpoint that ended",
        ".*exists and is not empty",
        ".*dirpath has changed",
        ".*LeafSpec",
        ".*GPU available but not used",
        ".*overridden `transfer_batch_to_device`",
        ".*in eval mode at the start of training",
    ):
        warnings.filterwarnings("ignore", message)
