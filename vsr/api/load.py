"""`vsr.load`: a method with its weights, as a module."""

from collections.abc import Mapping
from os import PathLike
from typing import Any

from vsr.catalog.choice import default_scale
from vsr.catalog.loading import resolve
from vsr.methods import Method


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
            `hf:OWNER/REPOSITORY`, or another project's `.pth` or `.safetensors`.
        degradation: How the input was made, such as `bicubic` or `h264:crf=23`, if that is known.
        settings: Changes to the method's config, such as `{"flow": "zero"}`.
    """
    loaded = resolve(
        method, scale=scale, weights=weights, degradation=degradation, settings=settings
    )
    return loaded.at_scale(scale or default_scale(weights)).eval()
