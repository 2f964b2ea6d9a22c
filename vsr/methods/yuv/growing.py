"""Starts a network for luma from a smaller one, so that it does not learn all that again."""

from collections.abc import Mapping

import torch
from torch import Tensor

from vsr.methods.yuv import layout
from vsr.methods.yuv.networks import LumaNetwork


def grown(small: Mapping[str, Tensor], network: LumaNetwork, hidden: int) -> dict[str, Tensor]:
    """Weights with which `network` computes what `small` does, or none if it is not larger.

    New channels keep their random weights, and no old channel reads them yet.
    """
    new = {name: each.clone() for name, each in network.state_dict().items()}
    shared = [name for name in small if ".resized." not in name]
    if not all(name in new and _is_within(small[name], new[name]) for name in shared):
        return {}
    had = len(small["decoder.tail.bias"]) - sum(layout.luma_outputs(0))
    if not 0 < had <= hidden:
        return {}

    def around_hidden(others: int) -> Tensor:
        return torch.cat([torch.arange(had), hidden + torch.arange(others)])

    def of_four_pixels(places: Tensor, channels: int) -> Tensor:
        return (channels // 4 * torch.arange(4)[:, None] + places).flatten()

    def embed(layer: str, outputs: Tensor, inputs: Tensor) -> None:
        new[f"{layer}.weight"][outputs] = 0
        new[f"{layer}.weight"][outputs[:, None], inputs] = small[f"{layer}.weight"]
        new[f"{layer}.bias"][outputs] = small[f"{layer}.bias"]

    width, channels = new["head.weight"].shape[:2]
    pixel = around_hidden(sum(layout.luma_inputs(0)))
    inner = torch.arange(len(small["head.bias"]))
    quarter = inner[: len(inner) // 4]
    context, fine = of_four_pixels(quarter, width), torch.arange(len(small["decoder.slopes.0"]))
    embed("head", context, of_four_pixels(pixel, channels))
    for block in (f"blocks.{index}" for index in range(len(network.blocks))):
        if f"{block}.slopes" in small:
            embed(f"{block}.first", inner, context)
            embed(f"{block}.second", context, inner)
            new[f"{block}.slopes"][inner] = small[f"{block}.slopes"]
        else:
            new[f"{block}.second.weight"].zero_()
            new[f"{block}.second.bias"].zero_()
    inputs = torch.cat([pixel, channels // 4 + quarter])
    for index in range(len(network.decoder.layers)):
        layer, slopes = f"decoder.layers.{index}", f"decoder.slopes.{index}"
        if slopes in small:
            embed(layer, fine, fine if index else inputs)
        else:
            new[f"{layer}.weight"][fine], new[f"{layer}.bias"][fine] = 0, 0
            new[f"{layer}.weight"][fine, fine, 1, 1] = 1
        new[slopes][fine] = small.get(slopes, 1)
    embed("decoder.tail", around_hidden(sum(layout.luma_outputs(0))), fine)
    return new


def _is_within(small: Tensor, large: Tensor) -> bool:
    return small.ndim == large.ndim and all(map(int.__le__, small.shape, large.shape))
