"""What a run needs so that several processes, or a scheduler, can share it."""

import os
import signal
import sys
import threading
from datetime import timedelta
from pathlib import Path
from typing import Any, Self

import torch
from lightning import Callback, LightningModule, Trainer
from lightning.pytorch.callbacks import ModelCheckpoint, WeightAveraging
from lightning.pytorch.strategies import DDPStrategy, Strategy

from vsr.training.task import Diverged
from vsr.weights import RUN_CHECKPOINT

# Set by torchrun, SLURM and Lightning's own launcher.
_RANKS = ("RANK", "SLURM_PROCID", "NODE_RANK", "LOCAL_RANK")


def is_rank_zero() -> bool:
    """Whether this is the first process of a run. It is known before the processes have met."""
    return all(os.environ.get(name, "0") == "0" for name in _RANKS)


def allow_missing_nccl(strategy: Strategy) -> None:
    """Lightning connects GPUs by NCCL, which torch for Windows lacks, as it does libuv."""
    if isinstance(strategy, DDPStrategy) and not torch.distributed.is_nccl_available():
        strategy._process_group_backend = strategy.process_group_backend or "gloo"
        if sys.platform == "win32":
            os.environ.setdefault("USE_LIBUV", "0")


class Terminated(SystemExit):
    """The run was told to stop. Every process raises it after the same step."""

    def __init__(self) -> None:
        super().__init__(128 + signal.SIGTERM)


class StopOnSigterm(Callback):
    """Ends the run after the current step when any of its processes gets SIGTERM.

    It replaces Lightning's handler, which talks to the other processes from inside the signal, in
    the middle of whatever they are exchanging. Lightning restores the original one afterwards.
    """

    def __init__(self) -> None:
        self.signalled = False

    def on_train_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        if threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTERM, lambda *_: setattr(self, "signalled", True))

    def on_train_batch_end(self, trainer: Trainer, *_: Any, **__: Any) -> None:
        if trainer.strategy.reduce_boolean_decision(self.signalled, all=False):
            raise Terminated


class Saver(ModelCheckpoint):
    """Saving needs every process, so one that fails alone must exit instead of waiting for them."""

    @classmethod
    def every(cls, minutes: float, folder: Path) -> Self:
        """Writes the run's checkpoint every `minutes`, and when the run is stopped."""
        return cls(
            folder,
            Path(RUN_CHECKPOINT).stem,
            train_time_interval=timedelta(minutes=minutes),
            save_on_exception=True,
            enable_version_counter=False,
        )

    def on_exception(
        self, trainer: Trainer, pl_module: LightningModule, exception: BaseException
    ) -> None:
        # During validation, the averaged weights and the trained ones have changed places.
        averaging = any(isinstance(each, WeightAveraging) for each in trainer.callbacks)  # type: ignore[attr-defined]
        if isinstance(exception, Diverged) or (averaging and trainer.validating):
            return
        if trainer.world_size == 1 or isinstance(exception, Terminated):
            super().on_exception(trainer, pl_module, exception)
