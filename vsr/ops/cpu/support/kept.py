"""Keeps what is made from a layer's weight between the calls of inference."""

from collections.abc import Callable, Hashable
from typing import TypeVar

from torch import Tensor
from torch.utils.weak import WeakIdKeyDictionary

from vsr.ops.cpu.support.compiled import as_array

Made = TypeVar("Made")

_KEPT = WeakIdKeyDictionary()  # an entry goes when its weight does


def kept(weight: Tensor, kind: Hashable, make: Callable[[], Made]) -> Made:
    """`make()`, called again only when `kind` or the four-dimensional `weight` has changed.

    The values themselves are compared, since torch's version counter misses writes through `.data`.
    """
    key = kind, weight.shape, as_array(weight.permute(0, 2, 3, 1)).tobytes()
    kept_key, made = _KEPT.get(weight, (None, None))
    if key != kept_key:
        made = make()
        _KEPT[weight] = key, made
    result: Made = made
    return result
