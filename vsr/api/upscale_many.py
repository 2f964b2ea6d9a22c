"""`vsr.upscale_many`: from files and folder trees to a folder of outputs."""

import os
from collections.abc import Sequence
from contextlib import nullcontext
from typing import Any

from vsr.jobs.batch.results import BatchResult
from vsr.jobs.batch.runner import ProgressFor, run_batch
from vsr.jobs.options import Location, UpscaleOptions


def upscale_many(
    inputs: Location | Sequence[Location],
    output_dir: Location,
    *,
    recursive: bool = False,
    progress_for: ProgressFor = lambda title: nullcontext(),
    **options: Any,
) -> BatchResult:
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
    paths = [inputs] if isinstance(inputs, str | os.PathLike) else inputs
    asked = UpscaleOptions(output_dir=output_dir, **options)
    return run_batch(paths, asked, progress_for, recursive=recursive)
