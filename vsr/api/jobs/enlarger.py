"""A method as a plain function on clips, which is how fusion experiments get their start."""

from functools import cache

import torch
from torch import Tensor

from vsr.api.load import load
from vsr.data.fusion.sampling import Enlarge
from vsr.inference.precision import for_inference
from vsr.inference.streaming import stream


def clip_enlarger(name: str) -> Enlarge:
    """Enlarges whole clips on the CPU with the named method and its usual weights."""
    method = cache(lambda scale: for_inference(load(name, scale=scale), torch.device("cpu")))

    def enlarge(frames: Tensor, scale: int) -> Tensor:
        return torch.stack(list(stream(method(scale), frames, overlap=False)))

    return enlarge
