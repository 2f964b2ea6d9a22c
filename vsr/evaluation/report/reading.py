"""Opens the scores that any release wrote."""

import json
from os import PathLike
from pathlib import Path
from typing import Any

from vsr.errors import InputError
from vsr.evaluation.results import Condition, Evaluation, Input, MethodScores, Published
from vsr.evaluation.scores import NO_DETAIL, ClipScore
from vsr.evaluation.scores_file import FORMAT_VERSION

_PER_FRAME = "_per_frame"


def read_json(path: str | PathLike[str]) -> Evaluation:
    """The evaluation in a `scores.json`, which has all but the report's pictures."""
    try:
        values = json.loads(Path(path).read_bytes())
        if (version := values["format_version"]) > FORMAT_VERSION:
            raise InputError(f"{path}: scores of format {version} need a newer vsr; upgrade it")
        return _evaluation(values)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"{path}: is not the scores.json of vsr evaluate") from error


def _evaluation(values: dict[str, Any]) -> Evaluation:
    rows = [
        MethodScores(
            **{key: row[key] for key in ("method", "weights", "parameters", "error")},
            clips={name: _score(clip) for name, clip in row["clips"].items()},
            runs=row.get("runs"),
        )
        for row in values["methods"]
    ]
    inputs = {name: Input(**each) for name, each in values.get("inputs", {}).items()}
    result = Evaluation(
        **{key: values[key] for key in ("scale", "degradation", "crop", "device")},
        methods=rows,
        clips=dict.fromkeys([*inputs, *(name for row in rows for name in row.clips)], NO_DETAIL),
        published=[Published(**table) for table in values["published"]],
        metrics=values.get("metrics", []),
        colour=values.get("colour", False),
        conditions=[Condition(**each) for each in values.get("conditions", [])],
        inputs=inputs,
    )
    result.set_baseline(values.get("baseline"))
    return result


def _score(clip: dict[str, Any]) -> ClipScore:
    lists = {key: each for key, each in clip.items() if isinstance(each, list)}
    frames = {key.removesuffix(_PER_FRAME): each for key, each in lists.items()}
    psnr, ssim, seconds = frames.pop("psnr"), frames.pop("ssim"), clip["seconds_per_frame"]
    seconds = None if seconds is None else seconds * len(psnr)
    return ClipScore(psnr, ssim, clip["flicker"], seconds, NO_DETAIL, frames, clip.get("weights"))
