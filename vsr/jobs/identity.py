"""What a job's pieces depend on. A change to any key or string strands every unfinished job."""

import hashlib
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

import torch
from torch import nn

import vsr
from vsr.catalog.degradations import degradation_entry, names_a_file
from vsr.catalog.loading import Loaded


def method_recipe(
    loaded: Loaded, method: str | None, settings: Mapping[str, Any], degradation: object
) -> dict[str, str]:
    """The entries of `job.json` for a method that was asked for by the other three arguments."""
    config = Path(method or "")
    own_config = config.read_text("utf-8") if config.suffix in (".yaml", ".yml") else ""
    if isinstance(degradation, str) and names_a_file(degradation):
        degradation = degradation_entry(degradation)
    return {
        "version": f"vsr {vsr.__version__}, PyAV {version('av')}",
        "method": f"{loaded.name} x{loaded.method.scale} {own_config}".strip(),
        "weights": weights_digest(loaded.method),
        "settings": repr(sorted(settings.items())),
        "degradation": str(degradation),
    }


def weights_digest(module: nn.Module) -> str:
    """Changes when any of its tensors does."""
    digest = hashlib.sha256()
    for tensor in module.state_dict().values():
        digest.update(tensor.contiguous().flatten().view(torch.uint8).numpy().tobytes())
    return digest.hexdigest()[:16]
