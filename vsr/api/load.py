"""From a method's name to a method with its weights."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import torch
from torch import nn

from vsr.api.config import hub
from vsr.api.config.blueprint import Blueprint
from vsr.api.config.catalog import names
from vsr.api.config.degradations import make_degrader
from vsr.api.config.shipped import choose_shipped, shipped_weights
from vsr.checks import whole
from vsr.data.stages import Degrader
from vsr.errors import SettingError, WeightsError
from vsr.methods import Method
from vsr.methods.wrappers.back_projected import BackProjected
from vsr.methods.wrappers.reduced import Reduced
from vsr.methods.wrappers.shifted import Shifted
from vsr.weights import RUN_CHECKPOINT, RUN_WEIGHTS, WeightsHeader, read_header, read_tensors

DEFAULT_SCALE = 2
LARGEST_SCALE = 16
BACK_PROJECTION = "back_projection"
_CPU = torch.device("cpu")

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Loaded:
    """A method, on the CPU in fp32. Its scale is larger than was asked if its weights' is."""

    method: Method
    name: str
    weights: str | None = None
    weights_file: Path | None = None

    @property
    def label(self) -> str:
        """The method and its weights, for showing to the user."""
        return f"{self.name} ({self.weights} weights)" if self.weights else self.name

    def at_scale(self, scale: int) -> Method:
        """The method, reduced to exactly `scale` if it is larger."""
        return self.method if self.method.scale == scale else Reduced(self.method, scale=scale)


def load(
    method: str | None = None,
    *,
    scale: int | None = None,
    weights: str | PathLike[str] | None = None,
    degradation: str | None = None,
    settings: Mapping[str, Any] | None = None,
) -> Method:
    """A method with its weights, on the CPU in fp32 and in evaluation mode.

    Args:
        method: A name from `vsr methods`, or a YAML file. By default the one that `weights` is
            for, or else `fast`.
        scale: By default that of a `weights` file, or else 2.
        weights: A shipped name such as `general`, a weight file, a run's folder or checkpoint,
            or `hf:OWNER/REPOSITORY`.
        degradation: How the input was made, such as `bicubic` or `h264:crf=23`, if that is known.
        settings: Changes to the method's config, such as `{"flow": "zero"}`.
    """
    loaded = resolve(
        method, scale=scale, weights=weights, degradation=degradation, settings=settings
    )
    return loaded.at_scale(scale or default_scale(weights)).eval()


def default_method(device: torch.device, scale: int, weights: str | None = None) -> str:
    """`quality` on a GPU if it has suitable weights, and otherwise `fast`."""
    suitable = [each for each in shipped_weights("quality") if each.name == (weights or "general")]
    on_gpu = device.type != "cpu"
    return "quality" if on_gpu and any(each.scale >= scale for each in suitable) else "fast"


def default_scale(weights: str | PathLike[str] | None) -> int:
    """The scale of the user's own weights, or else 2."""
    file = weights_file(weights)
    return DEFAULT_SCALE if file is None else read_header(file).scale


def weights_file(weights: str | PathLike[str] | None) -> Path | None:
    """The file that `weights` stands for, or None if it is a shipped name."""
    if weights is None:
        return None
    if isinstance(weights, str) and weights.startswith(hub.PREFIX):
        return hub.download(weights)
    path = Path(weights)
    for name in (RUN_WEIGHTS, RUN_CHECKPOINT):
        if (path / name).is_file():
            return path / name
    bare = isinstance(weights, str) and weights == path.stem
    if bare and not path.is_file():
        return None
    return path / RUN_WEIGHTS if path.is_dir() else path


def resolve(
    method: str | None = None,
    *,
    scale: int | None = None,
    weights: str | PathLike[str] | None = None,
    degradation: str | None = None,
    settings: Mapping[str, Any] | None = None,
    device: torch.device | None = None,
    source: Path | None = None,
) -> Loaded:
    """`load`, also saying what was chosen.

    `device` decides the default method and flow, and `source` is the file that will be enlarged,
    whose quantiser can decide the weights.
    """
    scale = default_scale(weights) if scale is None else scale
    check_scale(scale)
    phase = _phase(degradation, scale)
    file, label = weights_file(weights), None if weights is None else str(weights)
    if method is None and file is not None:
        method = _catalogued(read_header(file).method, file)
    blueprint = Blueprint.named(method or default_method(device or _CPU, scale, label))

    if not blueprint.trained and weights is not None:
        raise SettingError(f"{blueprint.name} has no weights; leave --weights out")
    if blueprint.trained and file is None:
        chosen, notice = choose_shipped(
            blueprint.name, scale, name=label, degradation=degradation, source=source
        )
        file, label = chosen.path, f"{chosen.name} x{chosen.scale}"
        if notice:
            log.warning(notice)
    shift = 0.0
    if file is not None:
        header = _suitable_header(file, blueprint.name, scale)
        scale, blueprint = header.scale, blueprint.as_saved(header)
        # A method that is not told the degradation assumes the phase that it was trained on.
        if degradation and "degradation" not in blueprint.entry:
            shift = scale * (phase - _phase(header.degradation, scale))

    changes = _flow_for(device or _CPU, blueprint, settings or {}) | dict(settings or {})
    degrader = make_degrader(degradation, scale) if degradation else None
    module = _assemble(blueprint, changes, file, scale, degrader, shift)
    return Loaded(module.eval(), blueprint.name, label, file)


def _suitable_header(file: Path, method: str, scale: int) -> WeightsHeader:
    header = read_header(file)
    if header.method != method:
        raise WeightsError(f"{file}: these weights are for {header.method}, not {method}")
    if header.scale < scale:
        raise WeightsError(f"{file}: these weights are for x{header.scale}, less than x{scale}")
    check_scale(header.scale)
    return header


def _assemble(
    saved: Blueprint,
    changes: dict[str, Any],
    file: Path | None,
    scale: int,
    degrader: Degrader | None,
    shift: float,
) -> Method:
    """The method with its changed settings and its weights, inside the steps that follow it."""
    # The sparse methods have this setting themselves; any other method gets it as a last step.
    steps = 0 if BACK_PROJECTION in saved.entry else changes.pop(BACK_PROJECTION, 0)
    whole(BACK_PROJECTION, steps, least=0)
    blueprint = saved.changed(changes)
    module = blueprint.build(scale, degrader)
    if not isinstance(module, Method):
        raise SettingError(f"{blueprint.name}: its _target_ must build a vsr.methods.Method")
    if file is not None:
        fill(module, file, with_flow=blueprint.entry.get("flow") == saved.entry.get("flow"))
    if shift:
        module = Shifted(module, shift=shift)
    if steps:
        operator = degrader.operator if degrader else None
        module = BackProjected(module, steps=steps, degradation=operator)
    return module


def _phase(degradation: str | None, scale: int) -> float:
    """How far the samples lie from pixel centres, in input pixels."""
    return make_degrader(degradation, scale).operator.shift / scale if degradation else 0.0


def _flow_for(
    device: torch.device, blueprint: Blueprint, settings: Mapping[str, Any]
) -> dict[str, Any]:
    """On a GPU, the setting for the method's `gpu_flow`, unless the user has a flow in mind."""
    on_gpu = device.type != "cpu"
    chosen = any(key.removeprefix("method.").split(".")[0] == "flow" for key in settings)
    usual = blueprint.about.get("gpu_flow", {}).get(blueprint.entry.get("flow"))
    return {"flow": usual} if on_gpu and usual and not chosen else {}


def check_scale(scale: int) -> None:
    """Refuse anything but a whole number in the supported range."""
    whole("the scale", scale, most=LARGEST_SCALE)


def fill(module: nn.Module, file: Path, *, with_flow: bool = True) -> None:
    """Load `file` into `module`. The flow estimator keeps any weights that the file lacks."""
    saved = {k: v for k, v in read_tensors(file).items() if with_flow or not k.startswith("flow.")}
    of_flow = {k: v for k, v in module.state_dict().items() if k.startswith("flow.")}
    try:
        module.load_state_dict(of_flow | saved)
    except RuntimeError as error:
        raise WeightsError(
            f"{file}: the weights do not fit the method; a setting that changes its shape needs "
            "weights trained with that setting"
        ) from error


def _catalogued(name: str, file: Path) -> str:
    """A weight file must not choose a YAML file, since that in turn chooses code to run."""
    if name not in names("method"):
        raise WeightsError(f"{file}: made for the method {name!r}; give its YAML file as --method")
    return name
