"""Takes one input of a batch after another, and lets none stop the rest."""

import logging
import time
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

from vsr.errors import InputError, OutputError, SettingError, VsrError, WeightsError
from vsr.jobs.batch.finding import Item
from vsr.jobs.batch.ledger import Entry, Ledger
from vsr.jobs.batch.mistakes import check_command
from vsr.jobs.batch.naming import Names
from vsr.jobs.batch.results import FileResult
from vsr.jobs.excerpts.forecast import announce_time
from vsr.jobs.fingerprints import content_hash
from vsr.jobs.opening import Job, open_job
from vsr.media.read.opening import open_source
from vsr.media.read.source import Reading
from vsr.media.write.encoders import Encoding

#: From a file's title to a block, within which the function is told the frames done and expected.
ProgressFor = Callable[[str], AbstractContextManager[Callable[[int, int | None], None] | None]]

log = logging.getLogger(__name__)


class Runner:
    """`asked` holds the arguments of `vsr.upscale`, and `options` those that shape an output."""

    def __init__(
        self,
        items: Sequence[Item],
        ledger: Ledger,
        asked: SimpleNamespace,
        options: dict[str, str],
        progress_for: ProgressFor,
        *,
        leads: bool,
    ) -> None:
        self._ledger, self._asked, self._options = ledger, asked, options
        self._names, self._progress_for, self._leads = Names(items, ledger), progress_for, leads

    def take(self, item: Item, title: str) -> FileResult:
        """Raises only for a mistake in the command, which would fail every input."""
        began = time.monotonic()
        try:
            result = self._upscale(item, title)
        except Exception as error:
            if isinstance(error, SettingError | WeightsError):
                check_command(self._asked)
            elif self._asked.distributed and not isinstance(error, VsrError):
                raise  # the other processes are waiting inside this file's job
            log.debug("%s failed", item.input, exc_info=True)
            result = FileResult(Path(item.input), "failed", error=_explain(item, error))
        return replace(result, seconds=time.monotonic() - began)

    def _upscale(self, item: Item, title: str) -> FileResult:
        if item.problem:
            raise InputError(item.problem)
        path, name, overwrite = Path(item.input), item.path.name, self._asked.overwrite
        digest = content_hash(path) if path.is_file() or (item.input and path.is_dir()) else ""
        finished = self._ledger.finished(item.destination, name, digest, self._options)
        if finished and not overwrite:
            damage = tuple(self._ledger.entries[finished].damage)
            return FileResult(path, "skipped", finished, damage=damage)

        job = self._open(item)
        target = job.default_target()
        assert target.path is not None  # only a pipe's is, and a pipe has no place in a folder
        output = self._names.output_for(item, target.path)
        entry = Entry(
            output.relative_to(self._ledger.folder).as_posix(), name, digest, self._options
        )
        recorded = not item.alone or bool(self._ledger.entry_for(output))
        if recorded and output.exists() and not overwrite:
            self._check_finished(output, entry, job)
            return FileResult(path, "skipped", output)

        with self._progress_for(title) as progress:
            upscaled = replace(job, target=replace(target, path=output)).run(
                progress, announce_time
            )
        entry = replace(entry, damage=upscaled.damage)
        self._ledger.note(entry)
        if recorded and self._leads:
            self._ledger.store(entry)
        return FileResult(path, "done", output, upscaled=upscaled, damage=upscaled.damage)

    def _open(self, item: Item) -> Job:
        own: dict[str, object] = {"input": item.input, "output_dir": item.destination}
        if item.stays_picture:
            own |= {"start": None, "duration": None, "deinterlace": "auto", "field_order": "auto"}
        job = open_job(SimpleNamespace(**vars(self._asked) | own), in_batch=True)
        if item.stays_picture:
            return replace(job, request=replace(job.request, encoding=Encoding()))
        return job

    def _check_finished(self, output: Path, wanted: Entry, job: Job) -> None:
        """Raise unless the `output` that exists is what this job would make."""
        if (earlier := self._ledger.entry_for(output)) is None:
            problem = (
                None if _is_whole(output, job) else f"exists, and is not all of {wanted.input}"
            )
        elif earlier.digest != wanted.digest:
            problem = f"was made from another {wanted.input}"
        else:  # the scale is in the name, whether it was given or is the default
            changed = {key for key, _ in earlier.options.items() ^ wanted.options.items()}
            flags = ", ".join(sorted(changed - {"scale"}))
            problem = flags and f"was made with other options ({flags})"
        if problem:
            raise OutputError(
                f"{output}: {problem}; add --overwrite to replace it, or choose another folder"
            )


def _is_whole(output: Path, job: Job) -> bool:
    """For an output that the ledger lacks, such as that of a single `upscale`."""
    try:
        made = open_source(output, Reading(deinterlace="off")).description.frames or 0
    except InputError:
        return False
    # Counts are estimates, and a damaged input gives fewer frames than it has packets.
    return made >= (0.5 if job.source.damage else 0.9) * (job.source.description.frames or 1)


def _explain(item: Item, error: Exception) -> str:
    text = " ".join(str(error).split("\n"))
    if isinstance(error, InputError | OutputError):
        return text
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename or item.input}: {error.strerror}"
    if not isinstance(error, VsrError):
        text = f"failed unexpectedly ({type(error).__name__}: {text}); run it alone for a traceback"
    return text if text.startswith(str(Path(item.input))) else f"{item.input}: {text}"
