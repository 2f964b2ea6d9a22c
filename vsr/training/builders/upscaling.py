"""Builders for `conf/task`. Each turns a whole config into a task and its weight header."""

import logging
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, Protocol, runtime_checkable

from torch import Tensor, nn

from vsr.catalog.blueprint import Blueprint
from vsr.catalog.choice import check_scale
from vsr.catalog.degradations import degradation_spec
from vsr.catalog.entries import Entry, build, names
from vsr.data.batches.sampling import Sampler
from vsr.data.stages import Chain
from vsr.errors import SettingError, WeightsError, unknown_name
from vsr.methods import Method
from vsr.training.builders.footage import training_scenes, unseen_footage, validation_shots
from vsr.training.builders.pairs import paired_scenes
from vsr.training.config.starting import init_file
from vsr.training.held_out import HeldOut
from vsr.training.task import MakeOptimizer, Task
from vsr.training.tasks.adversarial import AdversarialTask
from vsr.training.tasks.joint import JointTask
from vsr.training.tasks.upscaling import UpscalingTask
from vsr.weights import WeightsHeader, read_header, read_tensors

log = logging.getLogger(__name__)


@runtime_checkable
class Adapting(Protocol):
    """A method that can start from the weights of a differently shaped relative."""

    def adapt(self, tensors: Mapping[str, Tensor]) -> dict[str, Tensor]:
        """`tensors` in this method's names and shapes, as far as it knows them."""


def upscaling(
    *,
    config: Entry,
    choices: Mapping[str, Any],
    border: int,
    half: bool,
    frozen: Sequence[str] = (),
    unfreeze_at: int | None = None,
    flow_rate: float = 0.1,
    false_edges: float = 0.0,
    false_detail: float = 0.0,
    discriminator: Mapping[str, Any] | None = None,
    graph: bool = False,
) -> tuple[Task, WeightsHeader]:
    """Train a method on degraded windows. `choices` names the file chosen in each config group.

    A flow network stays frozen, unless `unfreeze_at` gives the step at which it starts to learn.
    So do the method's parts that `frozen` names. A `discriminator` makes it adversarial.
    """
    check_scale(scale := config["scale"])
    blueprint = blueprint_from(config, choices)
    if not blueprint.trained:
        raise SettingError(f"{blueprint.name} has nothing to train")
    degrader = build(config["degradation"], scale=scale)
    method = blueprint.build(scale, degrader)
    if not isinstance(method, Method):
        raise SettingError(f"{blueprint.name} needs its own task; use experiment={blueprint.name}")
    start_as_configured(method, config, blueprint.name)
    _freeze(method, frozen)

    data = config["data"]
    if (crop := data["sampler"]["crop"]) is not None and crop <= 2 * border:
        raise SettingError(f"data.sampler.crop must be over twice task.border, got {crop}")
    if graph and crop is None:
        raise SettingError("whole frames differ in size, so crop=null needs task.graph=false")
    if graph and (unfreeze_at is not None or discriminator):
        raise SettingError("a joint or adversarial run cannot be a graph; set task.graph=false")
    if not method.takes_rgb and (data["scenes"].get("colour") or data["scenes"].get("rgb")):
        raise SettingError(f"{blueprint.name} takes luma, so data.scenes cannot be in colour")
    paired = bool(data.get("input_root") or data.get("val_input_root"))
    make_scenes = paired_scenes if paired else training_scenes
    scenes, held_out = make_scenes(data, scale, rgb=method.takes_rgb)
    sampler: Sampler = build(
        data["sampler"], scenes=scenes, degrader=degrader, method=method, seed=config["seed"]
    )
    shots = validation_shots(data, held_out, degrader)
    loss, optimizer = build(config["loss"]), optimizer_from(config)
    make_task: Callable[..., UpscalingTask] = partial(UpscalingTask, graph=graph)
    if unfreeze_at is not None and discriminator:
        raise SettingError("a run is either joint or adversarial; leave task.unfreeze_at out")
    if unfreeze_at is not None:
        make_task = partial(JointTask, unfreeze_at=unfreeze_at, flow_rate=flow_rate)
    elif discriminator:
        make_task = partial(AdversarialTask, **discriminator)
    task = make_task(
        method,
        sampler,
        shots,
        loss,
        optimizer,
        border=border,
        half=half,
        false_edges=false_edges,
        false_detail=false_detail,
    )
    unseen = unseen_footage(scenes, held_out)
    if unseen and (frames := data.get("val_whole_frames", 0)) != 0:
        task.held_out = HeldOut(method, unseen, degrader, frames)
    # A random mixture, which is the default, cannot be how given inputs were made.
    known = not paired or isinstance(degrader, Chain)
    return task, blueprint.header(scale, trained_for(config, choices) if known else None)


def trained_for(config: Entry, choices: Mapping[str, Any]) -> str | None:
    """The run's degradation as `--degradation` would state it, if it is one of ours."""
    name = choices["degradation"]
    return degradation_spec(name, config["degradation"]) if name in names("degradation") else None


def _freeze(method: Method, names: Sequence[str]) -> None:
    """Those parts keep their weights, and run as they do in inference."""
    parts = dict(method.named_children())
    for name in [names] if isinstance(names, str) else names:
        if name not in parts:
            raise unknown_name("part in task.frozen", str(name), parts)
        parts[name].requires_grad_(False).eval()
    if names and not any(parameter.requires_grad for parameter in method.parameters()):
        raise SettingError("task.frozen leaves nothing to train")


def blueprint_from(config: Entry, choices: Mapping[str, Any]) -> Blueprint:
    """The configured method, with the `flow` group's estimator if one was chosen."""
    if config.get("flow") and "flow" in config["method"]:
        entry = config["method"] | {"flow": choices["flow"]}
        return Blueprint(choices["method"], entry, config["flow"])
    return Blueprint.of(choices["method"], config["method"])


def optimizer_from(config: Entry) -> MakeOptimizer:
    """A function from parameters to the configured optimizer."""
    make = partial(build, config["optimizer"])
    return lambda parameters: make(params=parameters)


def start_as_configured(module: nn.Module, config: Entry, name: str) -> None:
    """Copy a config's `init_weights` into the model called `name`."""
    least_fit = config.get("init_least_fit", 0.0)
    start_from(module, config["init_weights"], name, config["scale"], least_fit=least_fit)


def start_from(
    module: nn.Module, weights: Any, method: str, scale: int, *, least_fit: float = 0.0
) -> None:
    """Copy every tensor of `weights` whose name and shape fit, so that scales can share layers.

    A list is copied in order. A flow network is left alone: `flow.weights` names its weights. Each
    file must fit by `least_fit` of the values in it or in `module`, whichever has fewer, so a
    model may grow or shrink.
    """
    if weights is None:
        return
    if isinstance(weights, list):
        for each in weights:
            start_from(module, each, method, scale, least_fit=least_fit)
        return
    file = init_file(weights, method, scale)
    own = {k: v for k, v in module.state_dict().items() if not k.startswith("flow.")}
    saved = module.adapt(read_tensors(file)) if isinstance(module, Adapting) else read_tensors(file)
    fitting = {k: v for k, v in saved.items() if k in own and own[k].shape == v.shape}
    source = read_header(file)
    made_for = f"it is {source.method} at x{source.scale}"
    if not fitting:
        raise WeightsError(f"{file}: none of its tensors fits {method}; {made_for}")
    if (fit := _size(fitting) / min(_size(own), _size(saved))) < least_fit:
        raise WeightsError(
            f"{file}: only {fit:.0%} of the weights fit {method} with these settings ({made_for}); "
            "leave out those that change its shape, or accept this with init_least_fit=0"
        )
    module.load_state_dict(fitting, strict=False)
    log.info("Starting from %s: %d of %d tensors fit.", file, len(fitting), len(own))


def _size(tensors: Mapping[str, Tensor]) -> int:
    return sum(each.numel() for name, each in tensors.items() if not name.startswith("flow."))
