"""The weight file: safetensors, with a JSON header that says what the tensors are for.

The header holds plain values only. Names in it are looked up in `conf/`, never imported. A training
checkpoint carries the same header, and can be read in a weight file's place.
Reading a weight file's header does not import torch.
"""

import json
import pickle
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

from safetensors import SafetensorError, safe_open

from vsr.errors import WeightsError
from vsr.files import write_whole

if TYPE_CHECKING:
    from torch import Tensor

FORMAT_VERSION = 1
#: The files in a run's folder.
RUN_WEIGHTS, RUN_CHECKPOINT = "weights.safetensors", "last.ckpt"
_HEADER_KEY = "vsr"
_CHECKPOINT_SUFFIX = ".ckpt"
_UNREADABLE = (
    *(SafetensorError, pickle.UnpicklingError, RuntimeError, EOFError, OSError),
    *(LookupError, TypeError, ValueError),
)


@dataclass(frozen=True, kw_only=True)
class WeightsHeader:
    """What a weight file is for, and how it was made."""

    method: str
    scale: int
    settings: dict[str, Any] = field(default_factory=dict)
    flow: str | None = None
    flow_settings: dict[str, Any] = field(default_factory=dict)
    degradation: str | None = None
    recipe: dict[str, Any] = field(default_factory=dict)


def as_metadata(header: WeightsHeader) -> dict[str, str]:
    """The entry that a weight file's metadata, or a checkpoint, holds."""
    return {_HEADER_KEY: json.dumps({"format_version": FORMAT_VERSION, **asdict(header)})}


def save_weights(
    path: Path, tensors: Mapping[str, "Tensor"], header: WeightsHeader, *, half: bool = False
) -> None:
    """Write a weight file. It appears under `path` only when it is whole."""
    import torch
    from safetensors.torch import save

    stored = {
        name: (tensor.half() if half and tensor.is_floating_point() else tensor)
        .detach()
        .cpu()
        .clone(memory_format=torch.contiguous_format)
        for name, tensor in tensors.items()
    }
    write_whole(path, save(stored, metadata=as_metadata(header)))


def read_header(path: Path) -> WeightsHeader:
    """Read a weight file's header, and none of its tensors."""
    if not path.is_file():
        raise WeightsError(f"{path}: no such weight file")
    try:
        values = json.loads(_metadata(path)[_HEADER_KEY])
        if (version := values["format_version"]) > FORMAT_VERSION:
            raise WeightsError(f"{path}: weight format {version} needs a newer vsr; upgrade it")
        names = {entry.name for entry in fields(WeightsHeader)}
        header = WeightsHeader(**{key: values[key] for key in names & values.keys()})
    except _UNREADABLE as error:
        raise WeightsError(
            f"{path}: not a vsr weight file; use the weights.safetensors of a training run"
        ) from error
    well_formed = (
        isinstance(header.method, str)
        and isinstance(header.scale, int)
        and isinstance(header.flow, str | None)
        and isinstance(header.degradation, str | None)
        and all(isinstance(x, dict) for x in (header.settings, header.flow_settings, header.recipe))
    )
    if not well_formed:
        raise WeightsError(f"{path}: the weight file's header is damaged")
    return header


def read_tensors(path: Path) -> dict[str, "Tensor"]:
    """Read a weight file's tensors, with floating-point ones in fp32."""
    read_header(path)
    tensors = {
        name: tensor.float() if tensor.is_floating_point() else tensor
        for name, tensor in _tensors(path).items()
    }
    if not all(tensor.isfinite().all() for tensor in tensors.values()):
        raise WeightsError(f"{path}: the weights hold NaN or infinity; train them again")
    return tensors


def _metadata(path: Path) -> Mapping[str, Any]:
    if path.suffix == _CHECKPOINT_SUFFIX:
        import torch

        return torch.load(path, "cpu", weights_only=True, mmap=True)
    with safe_open(path, framework="np") as file:
        return file.metadata() or {}


def _tensors(path: Path) -> Mapping[str, "Tensor"]:
    if path.suffix != _CHECKPOINT_SUFFIX:
        from safetensors.torch import load_file

        return load_file(path)
    saved = _metadata(path)["state_dict"].items()
    return {
        name.removeprefix("model."): value for name, value in saved if name.startswith("model.")
    }
