"""Resampling along one axis as a banded matrix, applied in small dense blocks.

Blocks turn the work into batched matrix products, which every device does well, at a cost that
grows linearly with the picture. The adjoint is the same code on the transposed entries.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from vsr.ops.backend import can_use_kernels, torch_as_fallback
from vsr.ops.resampling import native, shifted
from vsr.ops.resampling.kernels import Kernel

#: As torch's padding modes: `reflect` is `c b | a b c | b a`.
Border = Literal["replicate", "reflect", "circular"]

_BLOCK_ROWS = 32
_DENSE_LIMIT = 192  # up to this length one dense product beats gathering blocks
_sums_of_shifts = ContextVar("sums_of_shifts", default=False)


@dataclass(frozen=True)
class Sampling:
    """Output `i` is `kernel` centred on input position `first + i * step`."""

    inputs: int
    outputs: int
    first: float
    step: float
    kernel: Kernel
    border: Border = "replicate"

    def entries(self) -> tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.float64]]:
        """Rows, columns and values of the matrix. Repeated positions add up."""
        centres = self.first + self.step * np.arange(self.outputs)[:, None]
        offsets = np.arange(int(2 * self.kernel.radius) + 2)
        columns = np.floor(centres - self.kernel.radius).astype(np.int64) + offsets
        values = self.kernel.weight(columns - centres)
        values = values / values.sum(axis=1, keepdims=True)
        if self.border == "circular":
            columns = columns % self.inputs
        elif self.border == "reflect":
            period = max(2 * self.inputs - 2, 1)
            columns = np.minimum(columns % period, -columns % period)
        rows = np.broadcast_to(np.arange(self.outputs)[:, None], columns.shape)
        used = values != 0
        return rows[used], columns.clip(0, self.inputs - 1)[used], values[used]

    def dense(self) -> NDArray[np.float64]:
        """The whole matrix, `[outputs, inputs]`."""
        rows, columns, values = self.entries()
        matrix = np.zeros((self.outputs, self.inputs))
        np.add.at(matrix, (rows, columns), values)
        return matrix


@lru_cache(maxsize=256)
def _blocks(
    sampling: Sampling, transposed: bool, device: torch.device, dtype: torch.dtype
) -> tuple[Tensor | None, Tensor]:
    """The inputs that each block reads (None for all), and weights `[blocks, rows, inputs]`."""
    index: NDArray[np.int64] | None = None
    if min(sampling.inputs, sampling.outputs) <= _DENSE_LIMIT // 2 or (
        max(sampling.inputs, sampling.outputs) <= _DENSE_LIMIT
    ):
        weights = (sampling.dense().T if transposed else sampling.dense())[None]
    else:
        rows, columns, values = sampling.entries()
        if transposed:
            rows, columns = columns, rows
        count = -(-(sampling.inputs if transposed else sampling.outputs) // _BLOCK_ROWS)
        members = [np.flatnonzero(rows // _BLOCK_ROWS == block) for block in range(count)]
        reads = [np.unique(columns[member], return_inverse=True) for member in members]
        index = np.zeros((count, max(len(read) for read, _ in reads)), np.int64)
        weights = np.zeros((count, _BLOCK_ROWS, index.shape[1]))
        for block, (member, (read, place)) in enumerate(zip(members, reads, strict=True)):
            index[block, : len(read)] = read
            np.add.at(weights[block], (rows[member] % _BLOCK_ROWS, place), values[member])
    # Cached tensors outlive the caller, so they must be usable under autograd later.
    with torch.inference_mode(False):
        return (
            None if index is None else torch.tensor(index.ravel(), device=device),
            torch.tensor(np.ascontiguousarray(weights), dtype=dtype, device=device),
        )


@lru_cache(maxsize=256)
def _periodic(
    vertical: Sampling, horizontal: Sampling
) -> tuple[int, NDArray[np.float32], NDArray[np.float32]] | None:
    """Where both axes change by one whole factor: the first tap's offset, and each axis's taps.

    They are `[phases, taps]`. Only an enlargement has several phases, and its taps are centred.
    """
    step, axes = vertical.step, (vertical, horizontal)
    phases, stride = max(round(1 / step), 1), max(round(step), 1)
    whole = (
        each.step == stride / phases and each.inputs * phases == each.outputs * stride
        for each in axes
    )
    if not all(whole) or any(each.border != "replicate" for each in axes):
        return None
    reach = math.ceil(max(abs(each.first) + each.kernel.radius for each in axes)) + 1
    places, centres = np.arange(-reach, reach + 1.0), step * np.arange(phases)[:, None]
    taps = np.stack([each.kernel.weight(places - (each.first + centres)) for each in axes])
    used = places[taps.any((0, 1))]
    ends = (-abs(used).max(), abs(used).max()) if phases > 1 else (used.min(), used.max())
    taps = (taps / taps.sum(2, keepdims=True))[..., (ends[0] <= places) & (places <= ends[1])]
    down, across = np.ascontiguousarray(taps, np.float32)
    return int(ends[0]), down, across


def _along_height(images: Tensor, sampling: Sampling, transposed: bool) -> Tensor:
    index, weights = _blocks(sampling, transposed, images.device, images.dtype)
    if index is None:
        return weights[0] @ images
    bands = images.index_select(-2, index).unflatten(-2, (len(weights), -1))
    length = sampling.inputs if transposed else sampling.outputs
    return (weights @ bands).flatten(-3, -2)[..., :length, :]


def _along_width(images: Tensor, sampling: Sampling, transposed: bool) -> Tensor:
    index, weights = _blocks(sampling, transposed, images.device, images.dtype)
    if index is None:
        return images @ weights[0].T
    return _along_height(images.mT.contiguous(), sampling, transposed).mT.contiguous()


@contextmanager
def as_sums_of_shifts() -> Iterator[None]:
    """Meanwhile this thread resamples by whole factors in the form that a compiler can fuse."""
    token = _sums_of_shifts.set(True)
    try:
        yield
    finally:
        _sums_of_shifts.reset(token)


def resample(
    images: Tensor, vertical: Sampling, horizontal: Sampling, *, transposed: bool = False
) -> Tensor:
    """Apply both matrices, or their transposes, to the last two axes of float `images`."""
    if _sums_of_shifts.get() and not transposed and (taps := _periodic(vertical, horizontal)):
        return shifted.resampled(images, max(round(vertical.step), 1), *taps)
    if not transposed and can_use_kernels(images):
        with torch_as_fallback():
            from vsr.ops.cpu import separable

            periodic = _periodic(vertical, horizontal)
            if periodic is not None and images.shape[-1] >= separable.LEAST_WIDTH:
                offset, down, across = periodic
                if len(down) > 1:
                    return separable.enlarged(images, down, across)
                return separable.reduced(images, int(vertical.step), offset, down[0], across[0])
    # Its gradient is not deterministic, and MPS has it only in the latest releases.
    is_plain = not (transposed or images.requires_grad or images.is_cpu or images.is_mps)
    if is_plain and (result := native.resampled(images, vertical, horizontal)) is not None:
        return result
    shrinks = (vertical.outputs < vertical.inputs) != transposed
    # The pass along the width costs more, so it gets the smaller picture.
    if shrinks:
        return _along_width(_along_height(images, vertical, transposed), horizontal, transposed)
    return _along_height(_along_width(images, horizontal, transposed), vertical, transposed)
