"""A whole job: its pieces shared among devices and processes, resumed, and joined."""

import logging
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial

import torch

from vsr.errors import SettingError
from vsr.jobs.identity import Identity, media_identity
from vsr.jobs.running.folder import JobFolder
from vsr.jobs.running.process_group import ProcessGroup
from vsr.jobs.running.share import Share
from vsr.jobs.running.watching import Watch
from vsr.jobs.running.worker import Work
from vsr.jobs.running.writing import Progress

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class JobSummary:
    """What a finished job did."""

    frames: int
    pieces: int
    #: The pieces that an earlier run had finished.
    pieces_reused: int


def run_job(
    work: Work,
    identity: Identity,
    devices: Sequence[torch.device],
    group: ProcessGroup,
    progress: Progress | None = None,
) -> JobSummary:
    """Do `work`, whose `folder` is filled in here."""
    source, target = work.sink.source, work.target
    if source.is_pipe or target.is_pipe:
        if group.size > 1:
            raise SettingError("a pipe cannot be shared among processes; use files with torchrun")
        if len(devices) > 1:
            log.warning("a pipe is one piece, so only %s is used", devices[0])
        work, devices = replace(work, piece_seconds=None), devices[:1]
    watch = Watch([source, *work.other_sources])
    if target.path is not None and not target.is_pipe:
        identity = identity.plus(media_identity(work.sink, work.piece_seconds))
        work = replace(work, folder=JobFolder(target.path, identity))
    share = Share(work, devices, group, watch, progress)

    with watch.noting_interrupts(), closing(share):
        resumable = not source.is_pipe
        reported, reused = group.each(partial(share.begin, resumable=resumable))[0]
        workers = group.each(share.count_workers)
        pieces, frames = group.each(partial(share.make_pieces, workers))[0]
        group.each(partial(share.end, pieces))
    if group.leads:
        for damage in list(dict.fromkeys(source.damage))[reported:]:
            log.warning("%s: %s", source.name, damage)
    return JobSummary(frames, pieces, reused)
