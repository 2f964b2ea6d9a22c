"""Parts of a model that stay, or learn at a rate of their own, or only from some step on."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from torch import nn

from vsr.checks import positive, whole
from vsr.errors import SettingError, unknown_name

_KEYS = ("name", "rate", "unfreeze_at")


class Part(NamedTuple):
    """`weights` are frozen for `unfreeze_at` steps, and then learn at `rate` times the rate."""

    weights: list[nn.Parameter]
    rate: float
    unfreeze_at: int


def named_parts(model: nn.Module, entries: Sequence[Mapping[str, Any]]) -> list[Part]:
    """Those that `task.parts` lists, by their names in the state dict."""
    if not isinstance(entries, list | tuple) or not all(isinstance(x, Mapping) for x in entries):
        raise SettingError("task.parts must be a list such as [{name:cell,rate:0.25}]")
    modules = {name: each for name, each in model.named_modules() if name}
    parts: list[Part] = []
    for entry in entries:
        if unknown := sorted(entry.keys() - set(_KEYS)):
            raise unknown_name("setting in task.parts", unknown[0], _KEYS)
        if (name := str(entry.get("name"))) not in modules:
            raise unknown_name("part in task.parts", name, modules)
        weights = [each for each in modules[name].parameters() if each.requires_grad]
        if not weights:
            remedy = "use task=joint" if name.partition(".")[0] == "flow" else "leave it out"
            raise SettingError(f"task.parts: {name} has no weights that learn; {remedy}")
        if len(outside(weights, parts)) < len(weights):
            raise SettingError(f"task.parts: {name} overlaps another of the parts")
        rate = positive("task.parts.rate", entry.get("rate"), 1.0)
        step = whole("task.parts.unfreeze_at", entry.get("unfreeze_at", 0), least=0)
        parts.append(Part(weights, rate, step))
    if parts and not any(each.requires_grad for each in outside(model.parameters(), parts)):
        raise SettingError("task.parts leaves nothing to learn at optimizer.lr")
    return parts


def freeze(model: nn.Module, frozen: Sequence[str], only: Sequence[str]) -> None:
    """The `frozen` children keep their weights, and run as they do in inference.

    If `only` names parts, as the state dict does, all others keep their weights too.
    """
    children, modules = dict(model.named_children()), dict(model.named_modules())
    if only:
        model.requires_grad_(False)
    for name in [only] if isinstance(only, str) else only:
        if name not in modules:
            raise unknown_name("part in task.only", str(name), modules)
        modules[name].requires_grad_(True)
    for name in [frozen] if isinstance(frozen, str) else frozen:
        if name not in children:
            raise unknown_name("part in task.frozen", str(name), children)
        children[name].requires_grad_(False).eval()
    if (frozen or only) and not any(each.requires_grad for each in model.parameters()):
        raise SettingError(f"task.{'frozen' if frozen else 'only'} leaves nothing to train")


def outside(weights: Iterable[nn.Parameter], parts: Iterable[Part]) -> list[nn.Parameter]:
    """The `weights` that are in none of `parts`."""
    taken = {id(weight) for part in parts for weight in part.weights}
    return [weight for weight in weights if id(weight) not in taken]
