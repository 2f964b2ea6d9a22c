"""Perceptual losses: the error in a frozen classifier's features."""

from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path

import torch
from safetensors import SafetensorError
from safetensors.torch import load_file
from torch import Tensor, nn
from torch.nn import functional
from torchvision import models
from torchvision.models.feature_extraction import create_feature_extractor, get_graph_node_names

from vsr.checks import number, whole
from vsr.errors import SettingError, WeightsError, unknown_name
from vsr.flow.published import read_checkpoint
from vsr.training.losses import Decibels

_IMAGENET_MEAN, _IMAGENET_STD = (0.485, 0.456, 0.406), (0.229, 0.224, 0.225)
_LEAST_SIDE = 16  # VGG halves a picture four times before its last block
_LPIPS_LAYERS = [f"features.{index}" for index in (3, 8, 15, 22, 29)]


class FeatureLoss(nn.Module):
    """`pixels` times the absolute error, plus `features` times that of each layer's output.

    This is the loss of Johnson et al. (2016). It takes `[..., C, H, W]` in 0..1. Three channels
    are RGB; any others are each a grey picture.

    Args:
        network: The name of one of torchvision's classifiers.
        weights: Its state dict, as a `.pth` or `.safetensors` file, or `download`.
        layers: The names of the layers whose outputs are compared.
        layer_weights: One for each of `layers`.
        flicker: The weight of the absolute error in the differences between a window's frames.
    """

    def __init__(
        self,
        *,
        network: str,
        weights: str,
        layers: Sequence[str],
        layer_weights: Sequence[float],
        pixels: float = 1.0,
        features: float = 1.0,
        flicker: float = 0.0,
    ) -> None:
        super().__init__()
        lists = isinstance(layers, list | tuple) and isinstance(layer_weights, list | tuple)
        if not (lists and layers and len(layers) == len(layer_weights)):
            raise SettingError("loss.layers and loss.layer_weights must be lists of one length")
        self.pixels, self.flicker = pixels, flicker
        self.layer_weights = {
            layer: features * number("loss.layer_weights", weight)
            for layer, weight in zip(layers, layer_weights, strict=True)
        }
        # Not a submodule: it stays in evaluation mode, and out of checkpoints and averages.
        self._extractor = (_extractor(network, str(weights), layers),)

    def forward(self, frames: Tensor, target: Tensor) -> Tensor:
        extract = self._extractor[0].to(frames.device)
        ours, true = extract(_normalised(frames)), extract(_normalised(target.detach()))
        loss = self.pixels * functional.l1_loss(frames, target)
        if self.flicker and frames.ndim == 5 and frames.shape[1] > 1:
            loss = loss + self.flicker * functional.l1_loss(frames.diff(dim=1), target.diff(dim=1))
        for layer, weight in self.layer_weights.items():
            loss = loss + weight * functional.l1_loss(ours[layer], true[layer])
        return loss


class LpipsLoss(Decibels):
    """`Decibels`, plus `lpips` times LPIPS (Zhang et al. 2018) on the first `stages` of VGG-16.

    Only a window's last frame is compared, since VGG costs far more than the method does. `flicker`
    ties the others to it. `weights` is as for `FeatureLoss`.
    """

    def __init__(self, *, weights: str, lpips: float, stages: int, **settings: float) -> None:
        super().__init__(**settings)
        self.lpips = number("loss.lpips", lpips)
        self.layers = _LPIPS_LAYERS[: whole("loss.stages", stages, most=len(_LPIPS_LAYERS))]
        self._extractor = (_extractor("vgg16", str(weights), self.layers),)
        with (files("torchmetrics") / "functional/image/lpips_models/vgg.pth").open("rb") as file:
            self._linear = list(torch.load(file, "cpu", weights_only=True).values())

    def forward(self, frames: Tensor, target: Tensor) -> Tensor:
        last = (each[:, -1] if each.ndim == 5 else each for each in (frames, target))
        return super().forward(frames, target) + self.lpips * self.distance(*last)

    def distance(self, pictures: Tensor, target: Tensor) -> Tensor:
        extract = self._extractor[0].to(pictures.device).to(memory_format=torch.channels_last)
        self._linear = [each.to(pictures.device) for each in self._linear]
        both = extract(_normalised(pictures)), extract(_normalised(target.detach()))
        total = pictures.new_zeros(())
        for layer, linear in zip(self.layers, self._linear, strict=False):
            ours, true = (functional.normalize(each[layer], dim=1, eps=1e-10) for each in both)
            total = total + (ours - true).square().mean((0, 2, 3)) @ linear.flatten()
        return total


def _normalised(frames: Tensor) -> Tensor:
    if min(frames.shape[-2:]) < _LEAST_SIDE:
        raise SettingError(f"this loss needs {_LEAST_SIDE} pixels; raise data.sampler.crop")
    pictures = frames.reshape(-1, 3 if frames.shape[-3] == 3 else 1, *frames.shape[-2:])
    mean, std = (frames.new_tensor(each)[:, None, None] for each in (_IMAGENET_MEAN, _IMAGENET_STD))
    return (pictures - mean) / std


def _extractor(network: str, weights: str, layers: Sequence[str]) -> nn.Module:
    """The network up to the last of `layers`. The rest, most of VGG, is never allocated."""
    if network not in (known := models.list_models(models)):
        raise unknown_name("loss.network", str(network), known)
    with torch.device("meta"):
        classifier = models.get_model(network).eval()
    for module in classifier.modules():
        if getattr(module, "inplace", False):  # or a ReLU would overwrite the features before it
            module.inplace = False
    try:
        extractor: nn.Module = create_feature_extractor(classifier, list(layers))
    except ValueError as error:
        names = ", ".join(get_graph_node_names(classifier)[1])
        raise SettingError(f"loss.layers must be among those of {network}: {names}") from error
    tensors = _tensors(network, weights)
    try:
        needed = {name: tensors[name] for name in extractor.state_dict() if name in tensors}
        extractor.load_state_dict(needed, assign=True)
    except RuntimeError as error:
        raise WeightsError(f"{weights}: does not hold the layers of {network}") from error
    return extractor.float().eval().requires_grad_(False)


def _tensors(network: str, weights: str) -> dict[str, Tensor]:
    if weights == "download":
        try:
            return dict(models.get_model_weights(network)["DEFAULT"].get_state_dict(progress=False))
        except OSError as error:
            raise WeightsError(
                f"cannot download {network} ({error}); give its file as loss.weights"
            ) from error
    if not (path := Path(weights).expanduser()).is_file():
        raise WeightsError(f"{path}: no such weight file; give loss.weights=FILE or download")
    try:
        return load_file(path) if path.suffix == ".safetensors" else read_checkpoint(path)
    except SafetensorError as error:
        raise WeightsError(f"{path}: the weight file is damaged or cut short") from error
