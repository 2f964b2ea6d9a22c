"""A whole job: its pieces shared among devices and processes, resumed, and joined."""

import logging
import threading
import uuid
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import FIRST_EXCEPTION, CancelledError, ThreadPoolExecutor, wait
from contextlib import ExitStack
from dataclasses import dataclass, replace

import torch
from torch import Tensor

from vsr.errors import SettingError
from vsr.inference.job.folder import JobFolder, fingerprint
from vsr.inference.job.pieces import WARM_UP
from vsr.inference.job.process_group import ProcessGroup
from vsr.inference.job.producers import GivenLumas
from vsr.inference.job.worker import Work, Worker
from vsr.inference.job.writing import Progress, announce, finish, output_errors
from vsr.media.write.sink import Sink
from vsr.media.write.target import Target
from vsr.released.arguments import renamed

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class JobSummary:
    """What a finished job did."""

    frames: int
    pieces: int
    #: The pieces that an earlier run had finished.
    pieces_reused: int


@renamed(team="group")
def run_job(
    work: Work,
    recipe: Mapping[str, str | int] | None,
    devices: Sequence[torch.device],
    group: ProcessGroup,
    progress: Progress | None = None,
) -> JobSummary:
    """Do `work`, whose `folder` is filled in here.

    `recipe` identifies what makes the lumas. Without one, the job cannot be resumed.
    """
    source, target = work.sink.source, work.target
    if source.is_pipe or target.is_pipe:
        if group.size > 1:
            raise SettingError("a pipe cannot be shared among processes; use files with torchrun")
        if len(devices) > 1:
            log.warning("a pipe is one piece, so only %s is used", devices[0])
        work, devices = replace(work, piece_seconds=None), devices[:1]
    folder = folder_for(work, recipe or {"run": uuid.uuid4().hex})
    work = replace(work, folder=folder)

    with ExitStack() as claim:

        def begin() -> tuple[int, int]:
            with output_errors(target):
                if folder is not None and group.leads:
                    claim.enter_context(folder.claimed())
                    if source.is_pipe or recipe is None:  # no later run could use the piece
                        claim.callback(folder.piece(0).unlink, missing_ok=True)
                return (
                    (announce(work.sink, folder), _report_resume(folder)) if group.leads else (0, 0)
                )

        def check_folder() -> int:
            if folder is not None and not folder.path.is_dir():
                raise SettingError(
                    f"{target.name}: process {group.rank} does not see the job's folder; all "
                    "processes need the same input, settings and version, and a shared folder"
                )
            return len(devices)

        def share() -> tuple[int, int]:
            with output_errors(target):
                return _run_workers(work, devices, sum(counts[: group.rank]), sum(counts), progress)

        def end() -> None:
            with output_errors(target):
                if folder is not None and group.leads:
                    finish(work.sink, target, folder, pieces)

        reported, reused = group.each(begin)[0]
        counts = group.each(check_folder)
        pieces, frames = group.each(share)[0]
        group.each(end)
    if group.leads and not reported:
        for damage in dict.fromkeys(source.damage):
            log.warning("%s: %s", source.name, damage)
    return JobSummary(frames, pieces, reused)


def write_frames(
    lumas: Iterable[Tensor], sink: Sink, target: Target, *, progress: Progress | None = None
) -> int:
    """Write one `[1, H, W]` luma in 0..1 for each picture of `sink.source`, and count them.

    Lumas of another size than the output's are resized. The output ends when either the lumas or
    the pictures do. All checks are made, and all notices logged, before the first luma is asked
    for. The output appears only when whole, but the work cannot be resumed::

        source, target = open_source(path), Target.at(output, overwrite=overwrite)
        sink = make_sink(source, target, Sizing(size=(height, width)), Encoding(codec, crf, preset))
        write_frames(lumas, sink, target)
    """
    target.check(sink.source.files)
    sink.check()
    given = GivenLumas(lumas, target.name)
    work = Work(None, sink, target, None, None, None, producer=lambda _: given)
    return run_job(work, None, [torch.device("cpu")], ProcessGroup(), progress).frames


def folder_for(work: Work, recipe: Mapping[str, str | int]) -> JobFolder | None:
    """Where the job keeps its pieces, or None if it writes to a pipe."""
    if work.target.path is None or work.target.is_pipe:
        return None
    return JobFolder(work.target.path, {**recipe, **_recipe(work)})


def _recipe(work: Work) -> dict[str, str]:
    sink, source = work.sink, work.sink.source
    return {
        "input": uuid.uuid4().hex if source.is_pipe else fingerprint(source.files),
        "reading options": repr(source.reading),
        "size": repr(sink.geometry),
        "encoding": sink.label,
        "piece length": f"{work.piece_seconds} s, {WARM_UP} frames of warm-up",
    }


def _report_resume(folder: JobFolder | None) -> int:
    if folder is None:
        return 0
    if finished := len(folder.finished()):
        log.info(
            "Resuming: %d finished piece%s kept", finished, " is" if finished == 1 else "s are"
        )
    elif changes := folder.changes():
        log.warning(
            "starting afresh, since the unfinished job in %s differs in its %s; "
            "its pieces are kept until this job ends",
            folder.root,
            " and ".join(changes),
        )
    return finished


def _run_workers(
    work: Work, devices: Sequence[torch.device], first: int, total: int, progress: Progress | None
) -> tuple[int, int]:
    """Run workers `first`, `first + 1`, ... of `total`. They take the pieces in turn."""
    lock, stop, done = threading.Lock(), threading.Event(), 0
    expected = work.sink.source.description.frames

    def advance(frames: int) -> None:
        nonlocal done
        if stop.is_set():
            raise CancelledError
        with lock:
            done += frames
            if progress and frames:  # other processes are taken to keep pace with this one
                overall = done * total // len(devices)
                progress(min(overall, expected or overall), expected)

    def worker(number: int, device: torch.device) -> Worker:
        return Worker(work, device, lambda piece: piece % total == number, advance)

    workers = [worker(number, device) for number, device in enumerate(devices, first)]
    if len(workers) == 1:
        return workers[0].run()
    with ThreadPoolExecutor(len(workers)) as pool:
        try:
            futures = [pool.submit(each.run) for each in workers]
            ended = wait(futures, return_when=FIRST_EXCEPTION).done
            return max(each.result() for each in ended)
        finally:
            stop.set()
