"""Loads other people's PyTorch checkpoints into an estimator, and checks what they then measure."""

from pathlib import Path

import torch
from torch import Tensor

from vsr.errors import WeightsError
from vsr.flow.contract import FlowEstimator
from vsr.ops.resize import resize

# The whole FlowNet2 holds FlowNet2-SD under this prefix.
_SD_BRANCH = "flownets_d."
_TOLERANCE = 0.35


def read_checkpoint(path: Path) -> dict[str, Tensor]:
    """The tensors of a `torch.save` file. No code in the file is run."""
    try:
        saved = torch.load(path, "cpu", weights_only=True)
        named = saved.get("state_dict", saved).items()
        tensors = {name.removeprefix("module."): tensor.clone() for name, tensor in named}
    except OSError:
        raise
    except Exception as error:  # what unpickling raises depends on the bytes
        raise WeightsError(f"{path}: not a PyTorch checkpoint of plain tensors") from error
    branch = {k.removeprefix(_SD_BRANCH): v for k, v in tensors.items() if k.startswith(_SD_BRANCH)}
    return branch or tensors


@torch.no_grad()
def measured_shift(estimator: FlowEstimator) -> float:
    """What `estimator` makes of a texture that moves by one pixel: half of right minus left."""
    noise = torch.Generator().manual_seed(0)
    octaves = [torch.rand(1, 1, cells, cells, generator=noise) for cells in (8, 20, 48)]
    texture = torch.stack([resize(octave, (128, 130)) for octave in octaves]).mean(0)
    first, moved = texture[..., 1:-1], (texture[..., :-2], texture[..., 2:])
    right, left = (estimator(first, second)[0, 0, 32:-32, 32:-32].median() for second in moved)
    return float(right - left) / 2


def check_flow_scale(estimator: FlowEstimator, path: Path) -> None:
    """Refuse weights whose flow is not in pixels."""
    shift = measured_shift(estimator)
    if not abs(shift - 1) <= _TOLERANCE:
        raise WeightsError(
            f"{path}: a shift of 1 pixel comes back as {shift:.3g}; if these are FlowNet2-SD's "
            "weights, divide flow.flow_scale by that"
        )
