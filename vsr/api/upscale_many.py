"""`vsr.upscale_many`: from files and folder trees to a folder of outputs."""

import logging
import os
from collections.abc import Sequence
from contextlib import ExitStack, nullcontext
from pathlib import Path
from typing import Any

from vsr.api.upscale import changed_options, with_defaults
from vsr.catalog.reuse import reusing_models
from vsr.errors import OutputError, SettingError
from vsr.jobs.batch.finding import find_inputs
from vsr.jobs.batch.ledger import Ledger
from vsr.jobs.batch.results import Batch, FileResult
from vsr.jobs.batch.runner import ProgressFor, Runner
from vsr.jobs.opening import reading_of, request_fields
from vsr.jobs.options import Location

__all__ = ["Batch", "FileResult", "upscale_many"]

# These say how a job runs, and not what it makes.
_OF_RUNNING = ("device", "tile", "compile", "piece_seconds", "overwrite", "keep", "distributed")

log = logging.getLogger(__name__)


def upscale_many(
    inputs: Location | Sequence[Location],
    output_dir: Location,
    *,
    recursive: bool = False,
    progress_for: ProgressFor = lambda title: nullcontext(),
    **options: Any,
) -> Batch:
    """Upscale every video, picture and folder of frames at `inputs`. See docs/folders.md.

    What is finished already is skipped, and an input that fails is reported in the result and does
    not stop the others. Only a mistake that would fail them all is raised, as a `VsrError`.

    Args:
        inputs: Files and folders.
        output_dir: It mirrors the folders, and is made if need be.
        recursive: Also look in the folders inside a folder.
        progress_for: Given a title such as `File 3 of 40`, it returns a context manager that
            yields that file's `progress`.
        options: Those of `vsr.upscale`.
    """
    if misplaced := sorted(options.keys() & {"output", "progress"}):
        raise TypeError(f"upscale_many() takes no {misplaced[0]}")
    if recursive not in (True, False):  # the text "no" would count as true
        raise SettingError(f"recursive must be true or false, got {recursive!r}")
    asked = with_defaults("", **options)
    reading_of(asked)  # a mistyped value is refused once, and before any folder is searched
    request_fields(asked)
    if (folder := Path(output_dir)).exists() and not folder.is_dir():
        raise OutputError(f"{folder}: a file of that name exists; --output-dir takes a folder")
    ledger = Ledger(folder)
    paths = [inputs] if isinstance(inputs, str | os.PathLike) else inputs
    found = find_inputs(paths, ledger, recursive=recursive)
    shaping = {k: str(v) for k, v in changed_options(options).items() if k not in _OF_RUNNING}

    with reusing_models(), ExitStack() as stack:
        leads, asked.distributed = True, asked.distributed and "LOCAL_RANK" in os.environ
        if asked.distributed:  # one group serves all the inputs
            from vsr.jobs.running.process_group import joined

            leads = stack.enter_context(joined(True)).leads
        runner = Runner(found.items, ledger, asked, shaping, progress_for, leads=leads)
        results = []
        for number, item in enumerate(found.items, 1):
            title = f"File {number} of {len(found.items)}"
            if len(found.items) > 1:
                log.info("%s: %s", title, item.input)
            results.append(runner.take(item, title))
            report(results[-1])
    return Batch(tuple(results), tuple(found.own_outputs), tuple(found.others))


def report(result: FileResult) -> None:
    """Log what became of one input."""
    if result.upscaled is not None:
        frames = f"{result.upscaled.frames} frame{'' if result.upscaled.frames == 1 else 's'}"
        log.info(
            "Wrote %s: %s in %.1f s", result.output or "standard output", frames, result.seconds
        )
    elif result.error is None:
        log.info("Skipped, since %s is finished", result.output)
    else:
        log.error("%s", result.error)
