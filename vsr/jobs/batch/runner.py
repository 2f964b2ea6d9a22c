"""Takes one input of a batch after another, and lets none stop the rest."""

import logging
import os
import time
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, ExitStack
from dataclasses import replace
from pathlib import Path

from vsr.catalog.reuse import reusing_models
from vsr.errors import InputError, OutputError, SettingError, VsrError, WeightsError
from vsr.jobs.batch.finding import Item, find_inputs
from vsr.jobs.batch.ledger import Entry, Ledger
from vsr.jobs.batch.mistakes import check_command
from vsr.jobs.batch.naming import Names
from vsr.jobs.batch.results import BatchResult, FileResult
from vsr.jobs.excerpts.forecast import announce_time
from vsr.jobs.fingerprints import content_hash
from vsr.jobs.opening import open_files
from vsr.jobs.options import Location, UpscaleOptions
from vsr.jobs.results import Progress
from vsr.media.read.opening import open_source
from vsr.media.read.source import Reading, Source

#: From a file's title to a block, within which the function is told the frames done and expected.
ProgressFor = Callable[[str], AbstractContextManager[Progress | None]]

# These say how a job runs, and not what it makes, so the ledger leaves them out.
_OF_RUNNING = {
    *("output_dir", "overwrite", "keep"),
    *("device", "tile", "compile", "piece_seconds", "distributed"),
}
# A picture that is found among videos gets the defaults of these.
_OF_VIDEO = (
    *("start", "duration", "deinterlace", "field_order"),
    *("codec", "crf", "preset", "bitrate", "encoder_options"),
)

log = logging.getLogger(__name__)


def run_batch(
    paths: Sequence[Location],
    options: UpscaleOptions,
    progress_for: ProgressFor,
    *,
    recursive: bool,
) -> BatchResult:
    """Upscale all that is at `paths` into `options.output_dir`."""
    assert options.output_dir is not None
    if recursive not in (True, False):  # the text "no" would count as true
        raise SettingError(f"recursive must be true or false, got {recursive!r}")
    if (folder := Path(options.output_dir)).exists() and not folder.is_dir():
        raise OutputError(f"{folder}: a file of that name exists; --output-dir takes a folder")
    ledger = Ledger(folder)
    found = find_inputs(paths, ledger, recursive=recursive)
    options = replace(options, distributed=options.distributed and "LOCAL_RANK" in os.environ)
    with reusing_models(), ExitStack() as stack:
        leads = True
        if options.distributed:  # one group serves all the inputs
            from vsr.jobs.running.process_group import joined

            leads = stack.enter_context(joined(True)).leads
        batch, results = _Batch(found.items, ledger, options, progress_for, leads=leads), []
        for number, item in enumerate(found.items, 1):
            title = f"File {number} of {len(found.items)}"
            if len(found.items) > 1:
                log.info("%s: %s", title, item.input)
            results.append(batch.take(item, title))
            results[-1].report()
    return BatchResult(tuple(results), tuple(found.own_outputs), tuple(found.others))


class _Batch:
    def __init__(
        self,
        items: Sequence[Item],
        ledger: Ledger,
        options: UpscaleOptions,
        progress_for: ProgressFor,
        *,
        leads: bool,
    ) -> None:
        self._ledger, self._options = ledger, options
        self._shaping = {k: str(v) for k, v in options.changed().items() if k not in _OF_RUNNING}
        self._names, self._progress_for, self._leads = Names(items, ledger), progress_for, leads

    def take(self, item: Item, title: str) -> FileResult:
        """Raises only for a mistake in the command, which would fail every input."""
        began = time.monotonic()
        try:
            result = self._upscale(item, title)
        except Exception as error:
            if isinstance(error, SettingError | WeightsError):
                check_command(self._options)
            elif self._options.distributed and not isinstance(error, VsrError):
                raise  # the other processes are waiting inside this file's job
            log.debug("%s failed", item.input, exc_info=True)
            result = FileResult(Path(item.input), "failed", error=_explain(item, error))
        return replace(result, seconds=time.monotonic() - began)

    def _upscale(self, item: Item, title: str) -> FileResult:
        if item.problem:
            raise InputError(item.problem)
        path, name, overwrite = Path(item.input), item.path.name, self._options.overwrite
        digest = content_hash(path) if path.is_file() or (item.input and path.is_dir()) else ""
        finished = self._ledger.finished(item.destination, name, digest, self._shaping)
        if finished and not overwrite:
            damage = tuple(self._ledger.entries[finished].damage)
            return FileResult(path, "skipped", finished, damage=damage)

        defaults = {key: getattr(UpscaleOptions, key) for key in _OF_VIDEO if item.stays_picture}
        options = replace(self._options, output_dir=item.destination, **defaults)
        source, _ = open_files(item.input, None, options, in_batch=True)
        target = options.default_target(source)
        assert target.path is not None  # only a pipe's is, and a pipe has no place in a folder
        output = self._names.output_for(item, target.path)
        entry = Entry(
            output.relative_to(self._ledger.folder).as_posix(), name, digest, self._shaping
        )
        recorded = not item.alone or bool(self._ledger.entry_for(output))
        if recorded and output.exists() and not overwrite:
            self._check_finished(output, entry, source)
            return FileResult(path, "skipped", output)

        from vsr.jobs.upscaling import upscale_source  # a batch that is done need not load torch

        with self._progress_for(title) as progress:
            target = replace(target, path=output)
            upscaled = upscale_source(source, target, options, progress, announce_time)
        entry = replace(entry, damage=upscaled.damage)
        self._ledger.note(entry)
        if recorded and self._leads:
            self._ledger.store(entry)
        return FileResult(path, "done", output, upscaled=upscaled, damage=upscaled.damage)

    def _check_finished(self, output: Path, wanted: Entry, source: Source) -> None:
        """Raise unless the `output` that exists is what its job would make."""
        if (earlier := self._ledger.entry_for(output)) is None:
            problem = (
                None if _is_whole(output, source) else f"exists, and is not all of {wanted.input}"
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


def _is_whole(output: Path, source: Source) -> bool:
    """For an output that the ledger lacks, such as that of a single `upscale`."""
    try:
        made = open_source(output, Reading(deinterlace="off")).description.frames or 0
    except InputError:
        return False
    # Counts are estimates, and a damaged input gives fewer frames than it has packets.
    return made >= (0.5 if source.damage else 0.9) * (source.description.frames or 1)


def _explain(item: Item, error: Exception) -> str:
    text = " ".join(str(error).split("\n"))
    if isinstance(error, InputError | OutputError):
        return text
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename or item.input}: {error.strerror}"
    if not isinstance(error, VsrError):
        text = f"failed unexpectedly ({type(error).__name__}: {text}); run it alone for a traceback"
    return text if text.startswith(str(Path(item.input))) else f"{item.input}: {text}"
