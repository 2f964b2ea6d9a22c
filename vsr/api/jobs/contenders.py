"""The rows of an evaluation: methods to run, and clips that were finished elsewhere."""

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import torch

from vsr.api.config.blueprint import Blueprint
from vsr.api.config.catalog import parse_settings
from vsr.api.config.choice import weights_file
from vsr.api.jobs.references import AnyPath, counterparts
from vsr.api.load import BACK_PROJECTION, resolve
from vsr.data.sets.footage import Footage
from vsr.errors import SettingError, VsrError, WeightsError
from vsr.evaluation.protocol import ClipScore, Trial
from vsr.evaluation.results import MethodScores
from vsr.inference.memory.guards import is_large, with_guards
from vsr.inference.streaming import stream
from vsr.methods import Method
from vsr.weights import read_header

log = logging.getLogger(__name__)


@dataclass
class Contender:
    """A row of scores, and how to get the one for a named clip. `score` is None without weights."""

    scores: MethodScores
    score: Callable[[str, Trial], ClipScore] | None = None

    def attempt(self, clip: str, trial: Trial) -> None:
        """Score one clip. A failure is noted in the row, so that the other rows go on."""
        if self.score is None:
            return
        try:
            self.scores.clips[clip] = self.score(clip, trial)
        except Exception as error:  # whatever one method does must not cost hours of the others'
            named = f"{clip}: {type(error).__name__}: {error}"
            self.scores.error = str(error) if isinstance(error, VsrError) else named.splitlines()[0]
            log.warning("%s has no score for %s", self.scores.method, self.scores.error)


def finished_clips(name: str, path: AnyPath, references: Mapping[str, Footage]) -> Contender:
    """Another tool's output."""
    files = counterparts(references, path)
    return Contender(MethodScores(name), lambda clip, trial: trial.score_file(files[clip].path))


def methods_to_run(
    methods: Sequence[str],
    *,
    scale: int,
    degradation: str | None,
    weights: AnyPath | None,
    settings: Mapping[str, Any],
    device: torch.device,
) -> list[Contender]:
    """Load each method, given as `NAME` or `NAME:KEY=VALUE,...`, where one key can be `weights`.

    `weights` and each of `settings` go to the methods that they fit. What fits none goes to all,
    so that the first one says what is wrong.
    """
    parsed = [_split(method) for method in methods]
    blueprints = [Blueprint.named(name) for name, _ in parsed]
    file = weights_file(weights)
    owner = read_header(file).method if file else None
    fits = {key: [_has_setting(each, key) for each in blueprints] for key in settings}
    fits["weights"] = [each.trained and owner in (None, each.name) for each in blueprints]
    common = {**settings, "weights": weights}

    contenders = []
    for index, (method, (name, own)) in enumerate(zip(methods, parsed, strict=True)):
        options = {k: v for k, v in common.items() if fits[k][index] or not any(fits[k])} | own
        label = blueprints[index].name + method.removeprefix(name)
        contenders.append(_loaded(label, name, options, scale, degradation, device))
    return contenders


def _has_setting(blueprint: Blueprint, key: str) -> bool:
    return key == BACK_PROJECTION or key.removeprefix("method.").split(".")[0] in blueprint.entry


def _split(method: str) -> tuple[str, dict[str, Any]]:
    if "=" not in method:
        return method, {}
    name, colon, _ = method.partition("=")[0].rpartition(":")
    if not colon:
        raise SettingError(f"method {method!r}: write settings as in fast:flow=zero")
    return name, parse_settings(method[len(name) + 1 :], f"method {method!r}", "fast:flow=zero")


def _loaded(
    label: str,
    name: str,
    options: dict[str, Any],
    scale: int,
    degradation: str | None,
    device: torch.device,
) -> Contender:
    chosen = options.pop("weights", None)
    weights = str(chosen) if isinstance(chosen, int | float) else chosen
    try:
        loaded = resolve(
            name,
            scale=scale,
            degradation=degradation,
            weights=weights,
            settings=options,
            device=device,
        )
    except WeightsError as error:
        if weights is not None:
            raise
        return Contender(MethodScores(label, error=str(error)))
    runners: dict[bool, Method] = {}

    def score(clip: str, trial: Trial) -> ClipScore:
        height, width = trial.inputs[0].shape
        if (large := is_large((height, width), device)) not in runners:
            runner = with_guards(loaded.at_scale(scale), device, size=(height, width))
            # The first call loads compiled code, which is no part of the time per frame.
            list(stream(runner, torch.rand(2, 1, 32, 32), device=device, detect_cuts=False))
            runners[large] = runner
        return trial.score(runners[large], device)

    parameters = sum(parameter.numel() for parameter in loaded.method.parameters())
    return Contender(MethodScores(label, loaded.weights, parameters), score)
