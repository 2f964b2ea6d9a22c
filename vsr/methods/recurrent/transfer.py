"""Starts a cell from one that was trained at another scale, or without hints."""

import math
from collections.abc import Mapping

import torch
from torch import Tensor
from torch.nn import functional

from vsr.methods.recurrent.cell import Cell

_HEAD, _TAIL = "trunk.head.weight", ("trunk.tail.weight", "trunk.tail.bias")
_UNUSED_HINT = -2.0  # the bias of a new second gate


def transfer(tensors: Mapping[str, Tensor], cells: Mapping[str, Cell]) -> dict[str, Tensor]:
    """For each of `cells`, the weights of a saved cell of its width: its namesake if that fits."""
    saved: dict[str, dict[str, Tensor]] = {}
    for key, tensor in tensors.items():
        owner, _, rest = key.partition(".")
        saved.setdefault(owner, {})[rest] = tensor
    result: dict[str, Tensor] = {}
    for name, cell in cells.items():
        for source in (saved.get(name, {}), *saved.values()):
            if _HEAD in source and len(source[_HEAD]) == cell.trunk.head.out_channels:
                result |= {f"{name}.{key}": value for key, value in _fitted(source, cell).items()}
                break
    return result


def _fitted(source: dict[str, Tensor], cell: Cell) -> dict[str, Tensor]:
    """`source` with its first and last layers laid out as those of `cell` are."""
    inputs, outputs = source[_HEAD].shape[1], len(source[_TAIL[0]])
    was_hinted = inputs != outputs + 1
    phases = outputs - 1 - was_hinted - cell.hidden
    if phases < 1 or math.isqrt(phases) ** 2 != phases:  # it has another number of hidden channels
        return source
    head = source[_HEAD].transpose(0, 1)
    if not was_hinted:
        head = torch.cat([head, torch.zeros_like(head)])
    parts = list(head.split_with_sizes([2 + cell.hidden, phases, cell.hidden, phases, 2]))
    parts[1::2] = [_at_scale(part, cell.scale) * (phases / cell.scale**2) for part in parts[1::2]]
    fitted = {_HEAD: torch.cat(parts if cell.hinted else parts[:2]).transpose(0, 1)}
    for key, unused in zip(_TAIL, (0.0, _UNUSED_HINT), strict=True):
        gates, hidden, residual = source[key].split_with_sizes(
            [1 + was_hinted, cell.hidden, phases]
        )
        gates = torch.cat([gates, torch.full_like(gates, unused)])[: 1 + cell.hinted]
        fitted[key] = torch.cat([gates, hidden, _at_scale(residual, cell.scale)])
    return source | fitted


def _at_scale(weights: Tensor, scale: int) -> Tensor:
    """Weights for each pixel of a block, along the first axis, averaged onto another block."""
    side = math.isqrt(len(weights))
    blocks = weights.reshape(side, side, -1).permute(2, 0, 1)
    resized = functional.adaptive_avg_pool2d(blocks, scale)
    return resized.permute(1, 2, 0).reshape(scale**2, *weights.shape[1:])
