"""Processes that make a sampler's shots ahead of their use.

Each shot is made once, by whichever is free. Workers that made whole batches, as a `DataLoader`'s
do, would each have to make the whole pool. A worker imports this module before it can ignore
signals, so torch is imported later.
"""

import logging
import os
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Future
from contextlib import suppress
from io import BytesIO
from itertools import count
from logging.handlers import BufferingHandler
from multiprocessing import Pipe
from typing import TYPE_CHECKING, Any

import cloudpickle
import loky

from vsr.errors import VsrError

if TYPE_CHECKING:
    from vsr.data.batches.pooled import PooledSampler, ShotKey

_SHOTS_AHEAD = 4  # for each worker
# A long shot takes dozens of a GPU's steps to make, and one step can need dozens of pictures.
_LEAST_STEPS_AHEAD, _MOST_SHOTS_AHEAD = 64, 100
_MOST_STEPS_AHEAD = 256
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
# loky would take a worker's growing cache of footage for a leak, and restart it again and again.
_ENVIRONMENT = _ONE_THREAD | {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e18"}

log = logging.getLogger(__name__)

# Both exist only in a worker.
_sampler: "PooledSampler"
_warnings = BufferingHandler(capacity=10**6)


class ShotWorkers:
    """`number` fresh processes, each with a copy of `sampler` whose tensors are on the CPU."""

    def __init__(self, sampler: "PooledSampler", number: int) -> None:
        import torch

        self._sampler, self._number = sampler, number
        torch.save(sampler, copy := BytesIO(), pickle_module=cloudpickle)
        self._copy = copy.getvalue()
        self._pending: dict[ShotKey, Future[tuple[Any, list[str]]]] = {}
        self._said: set[str] = set()

    def batches(self, start: int) -> Iterator[Any]:
        """Those of steps `start`, `start + 1` and so on. The processes end with the iterator."""
        lifeline, our_end = Pipe(duplex=False)
        self._pool = loky.ProcessPoolExecutor(
            self._number, initializer=_start, initargs=(self._copy, lifeline), env=_ENVIRONMENT
        )
        sampler, planned = self._sampler, start
        sampler.supply = self._take
        try:
            for step in count(start):
                while planned <= step or self._has_room(planned - step):
                    for key in sampler.missing_shots(planned):
                        self._order(key)
                    planned += 1
                yield sampler.sample(step)
        except BrokenExecutor as error:
            raise VsrError(
                "a process that prepares shots has died, perhaps for lack of memory; "
                f"resume with data.sampler.workers below {self._number}"
            ) from error
        finally:
            sampler.supply = sampler.make_shot
            for future in self._pending.values():
                future.cancel()
            self._pool.shutdown()
            our_end.close()

    def _has_room(self, steps_ahead: int) -> bool:
        each = _MOST_SHOTS_AHEAD if steps_ahead < _LEAST_STEPS_AHEAD else _SHOTS_AHEAD
        return len(self._pending) < each * self._number and steps_ahead < _MOST_STEPS_AHEAD

    def _order(self, key: "ShotKey") -> None:
        if key not in self._pending:
            self._pending[key] = self._pool.submit(_make, key)

    def _take(self, key: "ShotKey") -> Any:
        self._order(key)  # it may have left the pool since its step was planned
        shot, warnings = self._pending.pop(key).result()
        for warning in warnings:
            if warning not in self._said:  # every worker meets the same damaged file
                self._said.add(warning)
                log.warning("%s", warning)
        return shot


def _start(copy: bytes, lifeline: Any) -> None:
    # Ctrl-C and a scheduler signal every process. The trainer must still finish its step and save.
    for each in (signal.SIGINT, signal.SIGTERM):
        signal.signal(each, signal.SIG_IGN)
    threading.Thread(target=_end_with_trainer, args=(lifeline,), daemon=True).start()
    logging.getLogger("vsr").addHandler(_warnings)

    import cv2
    import torch

    global _sampler
    cv2.setNumThreads(1)
    _sampler = torch.load(BytesIO(copy), map_location="cpu", weights_only=False)


def _end_with_trainer(lifeline: Any) -> None:
    """Nothing is ever sent, so this returns when the trainer is gone, even if it was killed."""
    with suppress(EOFError, OSError):
        lifeline.recv()
    os._exit(0)


def _make(key: "ShotKey") -> tuple[Any, list[str]]:
    shot = _sampler.make_whole_shot(key)
    said = [record.getMessage() for record in _warnings.buffer]
    _warnings.flush()
    return shot, said
