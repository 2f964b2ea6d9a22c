"""The rule by which a clip's name says which true clip it goes with."""

import re
from collections.abc import Collection, Iterable
from pathlib import Path

_SUFFIX = re.compile(r"(?=[-_. ]|[xX]\d+$)")


def clip_name(path: Path) -> str:
    """A folder's name, or a file's without its type."""
    if not path.is_dir():
        return path.stem
    return path.resolve().name if path.name in ("", "..") else path.name


def stems(name: str) -> list[str]:
    """`name`, and then each shorter one that it adds a suffix to, as `0001x4` and `park_lr` do."""
    return [name, *reversed([name[: found.start()] for found in _SUFFIX.finditer(name)])]


def by_true_name(
    paths: Iterable[Path], true_names: Collection[str], scale: int | None = None
) -> dict[str, list[Path]]:
    """The best matches among `paths` for each of `true_names` that has any.

    The same name is best, then one that ends in `scale`, then one with any other suffix. A path
    goes with the longest true name that fits, so `walk_2_lr` is not for `walk` beside a `walk_2`.
    """
    ranked: dict[str, dict[int, list[Path]]] = {}
    for path in paths:
        name = clip_name(path)
        if true := next((stem for stem in stems(name) if stem in true_names), None):
            is_scale = re.fullmatch(rf"[-_]?[xX]{scale}", name.removeprefix(true))
            rank = 0 if name == true else 1 if is_scale else 2
            ranked.setdefault(true, {}).setdefault(rank, []).append(path)
    return {true: ranks[min(ranks)] for true, ranks in ranked.items()}
