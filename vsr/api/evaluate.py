"""`vsr.evaluate`: scores methods on reference footage."""

import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import count
from pathlib import Path
from typing import Any

import torch

from vsr.api.config.catalog import names
from vsr.api.config.choice import check_scale, choose, default_method, default_scale, weights_file
from vsr.api.config.degradations import make_degrader
from vsr.api.jobs.contenders import finished_clips, methods_to_run
from vsr.api.jobs.papers import read_paper, related_figures
from vsr.api.jobs.references import AnyPath, counterparts, find_clips
from vsr.checks import refuse_huge
from vsr.errors import InputError, OutputError, SettingError, VsrError
from vsr.evaluation.protocol import Trial
from vsr.evaluation.report import check_report_folder, write_json, write_report
from vsr.evaluation.results import Evaluation
from vsr.inference.devices import choose_device
from vsr.media.y4m import write_luma

log = logging.getLogger(__name__)


def evaluate(
    references: AnyPath | Sequence[AnyPath],
    methods: str | Sequence[str] = (),
    *,
    scale: int | None = None,
    degradation: str | None = None,
    crop: int | None = None,
    frames: int | None = None,
    weights: AnyPath | None = None,
    settings: Mapping[str, Any] | None = None,
    device: str | None = None,
    inputs: AnyPath | None = None,
    results: Mapping[str, AnyPath] | None = None,
    paper: str | None = None,
    save_inputs: AnyPath | None = None,
    report: AnyPath | None = None,
    json: AnyPath | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Evaluation:
    """Degrade `references`, enlarge them again with each method, and score the results.

    A method that fails or has no weights gets a row that says why. `report` and `json` are brought
    up to date after every score, so an interrupted run keeps what it finished.

    Args:
        references: Videos, frame folders, images, or folders of them.
        methods: Names, each with optional settings as in `fast:flow=zero`, or `all`. By default
            `bicubic`, `lanczos` and the device's default method.
        scale: By default that of `paper`, `inputs` or a `weights` file, or else 2.
        degradation: How to make the input; by default `bicubic`. With `inputs`, how they were made.
        crop: Border pixels to leave out of the scores; by default none.
        frames: Use only this many frames of each clip.
        weights: For the methods that they fit; the others get their usual ones.
        settings: Each goes to the methods that have it.
        inputs: Low-resolution clips, named as the references, to use instead of degrading those.
        results: Finished clips to score as well, by the name of the tool that made them.
        paper: Take the defaults from this paper's experiment, and attach its figures.
        save_inputs: A folder to write the degraded clips to, for running another tool on.
        report: A folder for `index.html`, `scores.json` and `scores.csv`.
        json: A file for the scores alone.
        progress: Called with the number of finished scores and their total.
    """
    wanted = [methods] if isinstance(methods, str) else list(methods)
    if setup := read_paper(paper) if paper else None:
        scale, degradation = (
            setup.scale if scale is None else scale,
            degradation or setup.degradation,
        )
        crop, wanted = setup.crop if crop is None else crop, [*setup.methods, *wanted]
    copies = setup and setup.copies
    if copies and (inputs or results or save_inputs):
        raise SettingError(f"--paper {paper} makes its own copies, and scores only methods on them")
    crop = crop or 0
    if crop < 0 or (frames is not None and frames < 1):
        raise SettingError("--crop must be 0 or more, and --frames 1 or more")
    refuse_huge({"--crop": crop, "--frames": frames})
    save = _saver(report, json)
    where, clips = choose_device(device), find_clips(references)
    small = {} if inputs is None else counterparts(clips, inputs)
    if scale is None:
        ratios = (max(clips[name].width // clip.width, 1) for name, clip in small.items())
        scale = next(ratios, default_scale(weights))
    check_scale(scale)
    degradation = degradation or (None if small else "bicubic")
    degrader = make_degrader(degradation or "bicubic", scale)

    wanted = _with_defaults(wanted, scale, weights, where, need_bicubic=report is not None)
    contenders = methods_to_run(
        wanted,
        scale=scale,
        degradation=degradation,
        weights=weights,
        settings=settings or {},
        device=where,
    )
    contenders += [finished_clips(name, path, clips) for name, path in (results or {}).items()]
    rows = [contender.scores for contender in contenders]
    if len({row.method for row in rows}) < len(rows):
        raise SettingError("two rows would have the same name; give --result another one")
    published = setup.published if setup else related_figures(scale, degradation)
    made_by = copies.description if copies else None if small else degradation
    result = Evaluation(scale, made_by, crop, str(where), rows, {}, published)

    def trials_of(name: str) -> Iterator[tuple[str, Trial]]:
        if copies:
            return copies.trials(clips[name], scale=scale, crop=crop, frames=frames)
        given = small[name].path if small else None
        return iter([("", Trial(clips[name], degrader, crop=crop, frames=frames, small=given))])

    total, done = len(clips) * len(contenders) * (len(copies.qps) if copies else 1), count()
    try:
        for name, trial in _usable(list(clips), trials_of):
            result.clips[name] = trial.detail
            if save_inputs is not None:
                _save_input(Path(save_inputs), name, trial)
            for contender in contenders:
                if progress:
                    progress(next(done), total)
                contender.attempt(name, trial)
                save(result, False)
    finally:
        save(result, True)
    if not any(row.clips for row in rows):
        raise VsrError(rows[0].error)
    return result


def _usable(
    clips: list[str], trials_of: Callable[[str], Iterator[tuple[str, Trial]]]
) -> Iterator[tuple[str, Trial]]:
    """Every trial by name. A clip that cannot be scored is skipped, unless none can be."""
    found = False
    for name in clips:
        try:
            for suffix, trial in trials_of(name):
                found = True
                yield name + suffix, trial
        except InputError as error:
            if name == clips[-1] and not found:
                raise
            log.warning("skipped %s", error)


def _with_defaults(
    methods: list[str],
    scale: int,
    weights: AnyPath | None,
    device: torch.device,
    *,
    need_bicubic: bool,
) -> list[str]:
    if not methods:
        own = (
            choose(weights=weights).name if weights_file(weights) else default_method(device, scale)
        )
        methods = ["bicubic", "lanczos", own]
    expanded = [name for each in methods for name in (names("method") if each == "all" else [each])]
    return list(dict.fromkeys(["bicubic"] * need_bicubic + expanded))


def _saver(report: AnyPath | None, json: AnyPath | None) -> Callable[[Evaluation, bool], None]:
    """Checks both destinations now, and returns what writes to them."""
    if report is not None:
        check_report_folder(Path(report))
    if json is not None:
        path = Path(json)
        if not path.parent.is_dir():
            raise OutputError(f"{path}: the folder {path.parent} does not exist")
        if path.is_dir() or (path.exists() and path.suffix.lower() != ".json"):
            raise OutputError(f"{path}: exists and is not a .json file; choose another name")

    def save(result: Evaluation, final: bool) -> None:
        if any(row.clips for row in result.methods):
            if json is not None:
                write_json(result, Path(json))
            if report is not None:
                write_report(result, Path(report), with_page=final)

    return save


def _save_input(folder: Path, name: str, trial: Trial) -> None:
    path = folder / f"{'_'.join(Path(name).parts).strip('/_.')}.y4m"
    if path.exists():
        raise OutputError(f"{path}: already exists; give --save-inputs an empty folder")
    folder.mkdir(parents=True, exist_ok=True)
    write_luma(path, trial.inputs)
