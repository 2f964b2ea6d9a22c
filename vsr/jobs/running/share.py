"""One process's share of a job, as the steps that all its processes take together."""

import logging
import threading
from collections.abc import Sequence
from concurrent.futures import FIRST_EXCEPTION, CancelledError, ThreadPoolExecutor, wait
from contextlib import ExitStack
from functools import partial

import torch

from vsr.errors import SettingError
from vsr.jobs.running.folder import JobFolder
from vsr.jobs.running.process_group import ProcessGroup
from vsr.jobs.running.watching import Watch
from vsr.jobs.running.worker import Work, Worker
from vsr.jobs.running.writing import Progress, announce, finish, output_errors

log = logging.getLogger(__name__)


class Share:
    """Runs a worker on each of `devices`. The group's leader also keeps the job's folder."""

    def __init__(
        self,
        work: Work,
        devices: Sequence[torch.device],
        group: ProcessGroup,
        watch: Watch,
        progress: Progress | None,
    ) -> None:
        self.work, self.devices, self.group = work, devices, group
        self.watch, self.progress = watch, progress
        self._claim = ExitStack()
        self._lock, self._stop = threading.Lock(), threading.Event()
        self._frames_done = 0

    def begin(self, *, resumable: bool) -> tuple[int, int]:
        """Claim the folder. Returns the counts of the damage reported and of the pieces kept."""
        work, folder = self.work, self.work.folder
        if not self.group.leads:
            return 0, 0
        with output_errors(work.target):
            if folder is None:
                return announce(work.sink, None), 0
            self._claim.enter_context(folder.claimed())
            if not resumable:
                self._claim.callback(folder.piece(0).unlink, missing_ok=True)
            return announce(work.sink, folder), self._resume(folder)

    def count_workers(self) -> int:
        """How many this process brings, once it is known to have the leader's job."""
        if self.work.folder is not None and not self.work.folder.is_claimed_alike():
            raise SettingError(
                f"{self.work.target.name}: process {self.group.rank} does not see the job's "
                "folder; all processes need the same input, settings and version, and a shared "
                "folder"
            )
        return len(self.devices)

    def make_pieces(self, counts: Sequence[int]) -> tuple[int, int]:
        """Returns the video's numbers of pieces and frames. `counts` has each process's workers."""
        first, total = sum(counts[: self.group.rank]), sum(counts)
        workers = [
            self._worker(device, number, total) for number, device in enumerate(self.devices, first)
        ]
        with output_errors(self.work.target), self.watch.blaming_changes():
            if len(workers) == 1:
                return workers[0].run()
            with ThreadPoolExecutor(len(workers)) as pool:
                try:
                    futures = [pool.submit(each.run) for each in workers]
                    ended = wait(futures, return_when=FIRST_EXCEPTION).done
                    return max(each.result() for each in ended)
                finally:
                    self._stop.set()

    def end(self, pieces: int) -> None:
        """Join the pieces into the output."""
        work, watch = self.work, self.watch
        with output_errors(work.target), watch.blaming_changes():
            if work.folder is None:
                watch.check_all()
            elif self.group.leads:
                finish(work.sink, work.target, work.folder, pieces, check_inputs=watch.check_all)

    def close(self) -> None:
        """Let go of the folder."""
        self._claim.close()

    def _resume(self, folder: JobFolder) -> int:
        for piece in folder.remove_damaged():
            log.warning("%s: this piece is damaged, so it is made again", piece)
        if kept := len(folder.finished()):
            text = f"Resuming: {kept} finished piece{' is' if kept == 1 else 's are'} kept"
            if folder.predates_upgrade:
                log.warning("%s from an earlier vsr, and the rest gets today's weights", text)
            else:
                log.info(text)
        elif changes := folder.changes():
            log.warning(
                "starting afresh, since the unfinished job in %s differs in its %s; "
                "its pieces are kept until this job ends",
                folder.root,
                " and ".join(changes),
            )
        return kept

    def _worker(self, device: torch.device, number: int, total: int) -> Worker:
        """Worker `number` of `total`, which take the pieces in turn."""
        advance, check = partial(self._advance, total), self.watch.check_sample
        return Worker(self.work, device, lambda piece: piece % total == number, advance, check)

    def _advance(self, workers: int, frames: int) -> None:
        self.watch.check_interrupt()
        if self._stop.is_set():
            raise CancelledError
        with self._lock:
            self._frames_done += frames
            if self.progress and frames:  # other processes are taken to keep pace with this one
                overall = self._frames_done * workers // len(self.devices)
                expected = self.work.sink.source.description.frames
                self.progress(min(overall, expected or overall), expected)
