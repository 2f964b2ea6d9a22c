"""Other projects' single-image networks, tuned as ours are.

Their speed does not depend on their weights, so these are untrained. The Vid4 scores are those of
their authors' weights under the protocol of `vsr evaluate`, and are not measured by this code.
"""

import torch
from spandrel.architectures.Compact import Compact
from spandrel.architectures.SPAN import SPAN
from torch import nn

from vsr.inference.devices import fastest_dtype
from vsr.ops.convolution import Convolution

VID4_PSNR = {"SPAN": 25.20, "Real-ESRGAN compact": 23.89}


def tuned_peers(scale: int = 4) -> dict[str, nn.Module]:
    """Folded, channels-last, in the processor's fastest precision, and with our convolution."""
    span = SPAN(num_in_ch=3, num_out_ch=3, feature_channels=28, upscale=scale, norm=False)
    _fold(span)
    networks = dict(
        zip(VID4_PSNR, (span, Compact(num_feat=64, num_conv=16, upscale=scale)), strict=True)
    )
    return {name: _as_tuned(network.eval()) for name, network in networks.items()}


def peer_input(size: tuple[int, int]) -> torch.Tensor:
    """One RGB frame, already in the layout and precision that the peers run in."""
    dtype = fastest_dtype(torch.device("cpu"))
    return torch.rand(1, 3, *size).to(dtype, memory_format=torch.channels_last)


def _as_tuned(network: nn.Module) -> nn.Module:
    _use_our_convolution(network)
    dtype = fastest_dtype(torch.device("cpu"))
    return network.to(dtype=dtype, memory_format=torch.channels_last)  # type: ignore[call-overload]


def _use_our_convolution(module: nn.Module) -> None:
    for name, child in module.named_children():
        if isinstance(child, nn.Conv2d) and child.kernel_size == (3, 3):
            ours = Convolution(child.in_channels, child.out_channels)
            ours.load_state_dict(child.state_dict())
            ours.fixed_point = True
            setattr(module, name, ours)
        else:
            _use_our_convolution(child)


def _fold(module: nn.Module) -> None:
    """Replace each of SPAN's training-time branches with the one convolution that it equals."""
    for name, child in module.named_children():
        if isinstance(folded := getattr(child, "eval_conv", None), nn.Conv2d):
            setattr(module, name, folded)
        else:
            _fold(child)
