"""LPIPS (Zhang et al. 2018) on VGG-16, from Hugging Face, with torchmetrics' linear layers."""

from functools import cache
from importlib.resources import files

import damaged_clips as damaged
import torch
from safetensors.torch import load_file
from torch import Tensor, nn

SIDE = 192
_TAPS = 3, 8, 15, 22, 29
_SHIFT, _SCALE = (-0.030, -0.088, -0.188), (0.458, 0.448, 0.450)


@torch.no_grad()
def lpips(result: damaged.Frames, truth: damaged.Frames) -> dict[str, float]:
    """On the central crop of one frame, late enough for a recurrent method to have settled."""
    layers, linear = _network()
    index = len(truth) * 3 // 4
    crop = ("crop", f"'min(iw,{SIDE})':'min(ih,{SIDE})'")
    pair = damaged.filtered([result[index], truth[index]], [crop, ("format", "rgb24")])
    pictures = torch.stack([torch.from_numpy(frame.to_ndarray()) for frame in pair]) / 127.5 - 1
    features = ((pictures - torch.tensor(_SHIFT)) / torch.tensor(_SCALE)).permute(0, 3, 1, 2)
    distance = 0.0
    for number, layer in enumerate(layers):
        features = layer(features)
        if number in _TAPS:
            ours, true = nn.functional.normalize(features, dim=1, eps=1e-10)
            distance += float((ours - true).square().mean((1, 2)) @ linear[_TAPS.index(number)])
    return {"lpips": distance}


@cache
def _network() -> tuple[nn.Sequential, list[Tensor]]:
    # Slow to import, and the first is optional.
    from huggingface_hub import hf_hub_download
    from torchvision.models.vgg import cfgs, make_layers

    saved = load_file(hf_hub_download("timm/vgg16.tv_in1k", "model.safetensors"))
    layers = make_layers(cfgs["D"])[: _TAPS[-1] + 1]
    layers.load_state_dict({key: saved[f"features.{key}"] for key in layers.state_dict()})
    with (files("torchmetrics") / "functional/image/lpips_models/vgg.pth").open("rb") as file:
        linear = torch.load(file, "cpu", weights_only=True)
    return layers, [linear[f"lin{tap}.model.1.weight"].flatten() for tap in range(len(_TAPS))]
