"""From the names of an input and an output to a job's source and target.

Loading torch takes seconds, which a wrong option, input or output should not have to wait for.
"""

import logging
import os
from pathlib import Path

from vsr.errors import InputError, SettingError
from vsr.hevc.bare import note_hidden_damage
from vsr.jobs.options import Location, UpscaleOptions
from vsr.media.read.folders import folder_contents
from vsr.media.read.opening import open_source
from vsr.media.read.source import Source
from vsr.media.write.target import Target

log = logging.getLogger(__name__)


def open_files(
    input: Location, output: Location | None, options: UpscaleOptions, *, in_batch: bool = False
) -> tuple[Source, Target | None]:
    """The target is None if its name is left to the job. A batch has looked into its folders."""
    if output is not None and options.output_dir is not None:
        raise SettingError("give either an output or --output-dir, not both")
    if not in_batch and os.path.isdir(input):  # noqa: PTH112
        _check_frames(Path(input))
    target = None if output is None else Target.at(output, overwrite=options.overwrite)
    as_image = target is not None and target.is_one_image
    source = open_source(input, options.reading(), as_image=as_image)
    if target is not None:
        target.check(source.files)
    note_hidden_damage(source)
    return source, target


def _check_frames(folder: Path) -> None:
    """Refuse a folder of clips, whose cover picture would pass for a clip of one frame."""
    try:
        contents = folder_contents(folder)
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}") from error
    if contents.holds_frames(named=True):
        if contents.videos:
            log.warning("%s: only its frames are taken; --output-dir takes its videos too", folder)
    elif contents.videos or contents.pictures or contents.folders:
        flags = "--output-dir DIR" + " --recursive" * bool(contents.folders)
        raise InputError(
            f"{folder}: is not one clip's frames; for all that it holds, use vsr upscale {flags}"
        )
