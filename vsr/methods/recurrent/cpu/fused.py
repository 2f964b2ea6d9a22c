"""`wiring` in one compiled pass on each side of a network, for a CPU when no gradient is due.

In torch, its dozen passes over memory take as long as the network itself. Each function here has
the arguments and the results of its namesake there, and hands `loops` the same `layout`.
"""

from collections.abc import Callable, Sequence
from functools import partial

import torch
from torch import Tensor

from vsr.methods.recurrent.cpu import loops
from vsr.methods.recurrent.layout import CellLayout, RefinerLayout, starts
from vsr.methods.recurrent.prediction import Prediction
from vsr.methods.recurrent.state import Memory
from vsr.ops.cpu.support import buffers
from vsr.ops.cpu.support.compiled import as_array, share_out


def cell_inputs(
    planes: Sequence[Tensor], prediction: Prediction, moved: Memory, dtype: torch.dtype
) -> Tensor:
    """The input of a cell's network, in `dtype`."""
    batch, _, height, width = prediction.kept.shape
    stacked = buffers.empty((batch, height, sum(each.shape[1] for each in planes), width))
    torch.cat([each.transpose(1, 2) for each in planes], 2, out=stacked)
    scale = moved.estimate.shape[-1] // moved.hidden.shape[-1]
    hidden = moved.hidden.shape[1]
    layout = CellLayout.of(
        planes=stacked.shape[2], hidden=hidden, scale=scale, has_fine=moved.fine is not None
    )
    features = _empty(prediction.kept, sum(layout.inputs), dtype)
    _run(
        loops.fill_cell_inputs,
        [stacked.flatten(2)[:, None], prediction.kept, prediction.smooth],
        [moved.estimate, moved.hidden, moved.fine, features],
        settings=(starts(layout.inputs), _length(scale), _length(hidden)),
    )
    return features


def updated(
    features: Tensor,
    outputs: Tensor,
    base: Tensor,
    old: Memory,
    activity: Tensor | None,
    structure: Tensor | None = None,
) -> tuple[Memory, Tensor | None]:
    """The new memory in fp32, and any propagated features in the type of `features`."""
    scale = base.shape[-1] // features.shape[-1]
    hidden = old.hidden.shape[1]
    has_fine = old.fine is not None
    layout = CellLayout.of_inputs(features.shape[1], hidden=hidden, scale=scale, has_fine=has_fine)
    if activity is None:
        activity = base.new_ones(len(base), 1, *features.shape[-2:])
    new = Memory(_empty(base, 1), _empty(features, hidden), _empty(base, 1) if has_fine else None)
    propagated = _empty(features, sum(layout.propagated), features.dtype) if has_fine else None
    _run(
        loops.fill_memory,
        [features, outputs, base, activity, structure],
        [old.estimate, old.hidden, old.fine],
        [new.estimate, new.hidden, new.fine, propagated],
        settings=(
            starts(layout.inputs),
            starts(layout.outputs),
            starts(layout.propagated),
            layout.propagated.conditions,
            _length(scale),
            _length(hidden),
        ),
    )
    return new, propagated


def refiner_inputs(planes: Sequence[Tensor], past: Tensor, future: Tensor) -> Tensor:
    """The input of a refiner's network, in the type of `past`."""
    counts = RefinerLayout.input_counts(past.shape[1])
    features = _empty(past, sum(counts), past.dtype)
    _run(loops.fill_refiner_inputs, [past, future, *planes, features], settings=(starts(counts),))
    return features


def refined(features: Tensor, outputs: Tensor, base: Tensor) -> Tensor:
    """The final frame, in fp32."""
    scale = base.shape[-1] // features.shape[-1]
    layout = RefinerLayout.of_inputs(features.shape[1], scale=scale)
    result = _empty(base, 1)
    _run(
        loops.fill_refined,
        [features, outputs, base, result],
        settings=(layout.past_detail, layout.future_detail, starts(layout.outputs), _length(scale)),
    )
    return result


def _empty(like: Tensor, channels: int, dtype: torch.dtype = torch.float32) -> Tensor:
    return buffers.empty_channels_last((len(like), channels, *like.shape[-2:]), dtype)


def _length(count: int) -> tuple[int, ...]:
    """A count as the length of a tuple, which the compiler knows and unrolls."""
    return (0,) * count


def _run(
    loop: Callable[..., None], *groups: Sequence[Tensor | None], settings: tuple[object, ...]
) -> None:
    """`loop(*arrays, *settings, rows)` on each item of the batch.

    The first tensor has the low-resolution height.
    """
    tensors = [tensor for group in groups for tensor in group]
    first = tensors[0]
    assert first is not None
    nothing = first.new_empty(len(first), 1, first.shape[-2], 0, dtype=torch.float32)
    whole = (nothing if each is None else each for each in tensors)
    arrays = (as_array(each.permute(0, 2, 3, 1).flatten(2)) for each in whole)
    for own in zip(*arrays, strict=True):
        share_out(partial(loop, *own, *settings), *first.shape[-2:])
