"""Replays a recurrent method's step as a CUDA graph: one launch, in place of thousands."""

import logging
import math
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import torch
from torch import Tensor
from torch.overrides import TorchFunctionMode
from torch.utils._pytree import tree_leaves

from vsr.errors import SettingError, first_line
from vsr.inference.devices import free_memory
from vsr.inference.memory.estimate import peak_bytes
from vsr.inference.memory.fallback import deferring_checks, unchecked_sums
from vsr.media.picture import Size
from vsr.methods import Frames, Method, State
from vsr.methods.wrappers.wrapper import Wrapper

Step = Callable[[], Sequence[Tensor]]
#: Records a step on a device. What it returns repeats that, into the same tensors each time.
Capture = Callable[[Step, torch.device], Step]

_SMALL_PIXELS = 1 << 20  # up to this size, the graph's memory is of no account
_MOST_PIXELS = 1 << 21  # a frame that is larger than 1080p keeps the GPU busy by itself
_LEAST_REPEATS = 2  # of one shape, since the end of each scene brings another

log = logging.getLogger(__name__)

_capturing = threading.Lock()  # CUDA allows one capture at a time in a process


def with_graph(
    method: Method, device: torch.device, size: Size, chunk: int | None = None
) -> Method:
    """A guarded `method`, as a graph where that can help. `VSR_GRAPHS=0` turns graphs off."""
    if (switch := os.environ.get("VSR_GRAPHS", "")) not in ("", "0"):
        raise SettingError(f"VSR_GRAPHS must be 0 (off) or unset, got {switch!r}")
    pixels = math.prod(size)
    if switch or device.type != "cuda" or not method.gpu_chunk or pixels > _MOST_PIXELS:
        return method
    # A graph keeps memory of its own for a whole step, beside that of the plain calls.
    needed = 2 * peak_bytes(pixels, method.working_scale, chunk or method.chunk, on_cpu=False)
    return Graphed(method) if pixels <= _SMALL_PIXELS or needed < free_memory(device) else method


def capture_on_cuda(step: Step, device: torch.device) -> Step:
    """A `Capture`. Other threads may go on estimating flow and writing meanwhile."""
    with _capturing, torch.cuda.device(device):
        graph, stream = torch.cuda.CUDAGraph(), torch.cuda.Stream()
        stream.wait_stream(torch.cuda.current_stream())
        # The outer block puts the usual stream back even if the capture fails to end.
        with torch.cuda.stream(stream):
            step()  # the libraries set up a workspace for each stream
            with torch.cuda.graph(graph, stream=stream, capture_error_mode="thread_local"):
                results = step()

    def replay() -> Sequence[Tensor]:
        with torch.cuda.device(device):
            graph.replay()
        return results

    return replay


class Graphed(Wrapper):
    """`method`, replayed for the first shape of window that keeps coming.

    All else runs as usual: other shapes, the start of a scene, a call outside `checked_once`, and
    every call if the capture fails or its first replay gives other frames than the method.
    """

    def __init__(self, method: Method, capture: Capture = capture_on_cuda) -> None:
        super().__init__(method, scale=method.scale, reach=0)
        self._capture = capture
        self._shape, self._repeats = torch.Size(), 0
        self._inputs: list[Tensor | None] = []
        self._borrowed: Borrowed | None = None
        self._replay: Step | None = None

    def step(
        self, frames: Frames, flows: Tensor | None = None, state: State | None = None
    ) -> tuple[Frames, State]:
        sums, shape = unchecked_sums.get(), frames.luma.shape
        if sums is None or not state:
            return self.inner.step(frames, flows, state)
        inputs = [*frames, flows, *state]
        if self._replay is not None and shape == self._shape:
            for fixed, given in zip(self._inputs, inputs, strict=True):
                if fixed is not None and given is not None:
                    fixed.copy_(given)
            total, *parts = (each.clone() for each in self._replay())
            sums.append(total)
            return Frames(*parts[: -len(state)]), tuple(parts[-len(state) :])
        enlarged, state = self.inner.step(frames, flows, state)
        if self._repeats < _LEAST_REPEATS:
            self._repeats = self._repeats + 1 if shape == self._shape else 1
            self._shape = shape
            if self._repeats == _LEAST_REPEATS:
                self._record(inputs, enlarged.luma)
        return enlarged, state

    def _record(self, inputs: list[Tensor | None], expected: Tensor) -> None:
        def step() -> list[Tensor]:
            luma, chroma, damage, flows, *state = fixed
            with deferring_checks() as sums:
                enlarged, new = self.inner.step(Frames(luma, chroma, damage), flows, tuple(state))
            planes = (each for each in enlarged[:2] if each is not None)
            return [torch.stack(sums).sum(), *planes, *new]

        try:
            fixed: list[Any] = [None if each is None else each.clone() for each in inputs]
            with Borrowed() as borrowed:
                replay = self._capture(step, expected.device)
            if not torch.allclose(replay()[1], expected, atol=1 / 255, equal_nan=True):
                raise RuntimeError("its replay gives other frames")
        except RuntimeError as error:
            cause = first_line(error)
            log.warning("the step cannot run as a CUDA graph (%s), so it will be slower", cause)
        else:
            self._inputs, self._borrowed, self._replay = fixed, borrowed, replay


class Borrowed(TorchFunctionMode):
    """Keeps the tensors that a block reads but did not make. A cache could drop those."""

    def __init__(self) -> None:
        super().__init__()
        self._kept: dict[int, Tensor] = {}
        self._made: set[int] = set()

    def __torch_function__(self, func: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        read = _tensors_in((args, kwargs))
        self._kept.update((id(each), each) for each in read if id(each) not in self._made)
        result = func(*args, **kwargs or {})
        self._made.update(map(id, _tensors_in(result)))
        return result


def _tensors_in(tree: object) -> Iterator[Tensor]:
    return (each for each in tree_leaves(tree) if isinstance(each, Tensor))
