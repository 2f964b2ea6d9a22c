"""From a flow's config to an estimator with its weights.

A learned estimator's YAML has a `weights` key, which is handled here and not by its constructor.
"""

from contextlib import suppress
from pathlib import Path

from torch import Tensor, nn

from vsr.catalog.entries import Entry, build, settings_of, with_settings
from vsr.catalog.shipped import DOWNLOAD, RANDOM, shipped_weights
from vsr.catalog.sizes import WithinMemory
from vsr.errors import SettingError, WeightsError
from vsr.flow import FlowEstimator, FlowNet2SD, Raft
from vsr.flow.published import check_flow_scale, read_checkpoint
from vsr.weights import RUN_WEIGHTS, read_header, read_tensors, run_file

# The settings that belong to a set of weights. Others, such as RAFT's iterations, stay the user's.
_SHAPE = ("width", "flow_scale", "small")


def flow_settings(name: str, entry: Entry) -> Entry:
    """The estimator's constructor arguments, with those that its weights were trained with."""
    own = {key: value for key, value in settings_of(entry).items() if key != "weights"}
    file = _file(name, entry)
    if file is None or not _is_ours(file):
        return own
    header = read_header(file)
    if name not in (header.method, header.flow):
        raise WeightsError(f"{file}: holds no {name} weights; it is for {header.method}")
    saved = header.settings if header.method == name else header.flow_settings
    return with_settings(own, {k: v for k, v in saved.items() if k in _SHAPE}, f"{name} flow")


def build_flow(name: str, entry: Entry) -> FlowEstimator:
    """The estimator that `entry` describes, with the weights that it names."""
    settings = flow_settings(name, entry)
    with WithinMemory(name, settings):
        estimator = build({"_target_": entry["_target_"], **settings})
    if not isinstance(estimator, FlowEstimator):
        raise SettingError(f"{name}: its _target_ must build a vsr.flow.FlowEstimator")
    weights, file = entry.get("weights", RANDOM), _file(name, entry)
    if file is not None:
        _load(estimator, file)
    elif weights == DOWNLOAD and isinstance(estimator, Raft):
        estimator.network.load_state_dict(estimator.download())
    elif weights != RANDOM:
        other = (
            "let torchvision fetch them with flow.weights=download"
            if isinstance(estimator, Raft)
            else f"train them with: vsr train experiment={name} data.root=FOLDER"
        )
        raise WeightsError(f"{name} has no weights of its own; give flow.weights=FILE, or {other}")
    return estimator


def _file(name: str, entry: Entry) -> Path | None:
    weights = entry.get("weights", RANDOM)
    if weights in (RANDOM, DOWNLOAD):
        return None
    if weights is None:
        return next((each.path for each in shipped_weights(name)), None)
    path = Path(str(weights)).expanduser()
    if not (file := (run_file(path) or path / RUN_WEIGHTS) if path.is_dir() else path).is_file():
        raise WeightsError(f"{file}: no such weight file")
    return file


def _is_ours(file: Path) -> bool:
    if file.suffix == ".ckpt":  # other programs use that ending too
        with suppress(WeightsError):
            return bool(read_header(file))
    return file.suffix == ".safetensors"


def _load(estimator: FlowEstimator, file: Path) -> None:
    if _is_ours(file):
        tensors = read_tensors(file)
        of_method = {k[5:]: v for k, v in tensors.items() if k.startswith("flow.")}
        _fill(estimator, of_method or tensors, file)
    elif isinstance(estimator, Raft):
        _fill(estimator.network, read_checkpoint(file), file)
    else:
        _fill(estimator, read_checkpoint(file), file)
        if isinstance(estimator, FlowNet2SD):
            check_flow_scale(estimator, file)


def _fill(module: nn.Module, tensors: dict[str, Tensor], file: Path) -> None:
    try:
        module.load_state_dict(tensors)
    except RuntimeError as error:
        raise WeightsError(
            f"{file}: its layers are not those of {type(module).__name__} with these settings"
        ) from error
