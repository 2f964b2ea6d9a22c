"""Runs any method over a video of any length in bounded memory, from what the method declares."""

from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from functools import partial
from itertools import count, groupby, islice, repeat
from typing import NamedTuple, Self, TypeVar

import torch
from torch import Tensor

from vsr.inference.background import in_background
from vsr.inference.memory.allocator import keep_freed_memory_for
from vsr.inference.memory.estimate import frames_at_once
from vsr.inference.memory.fallback import checked_once
from vsr.inference.strengths import AUTOMATIC, Strengths
from vsr.inference.transfers import upload
from vsr.methods import Method, State
from vsr.methods.colour import as_luma
from vsr.methods.contract import as_frames
from vsr.ops.measures.cuts import CutDetector
from vsr.ops.measures.damage import measure_damage

_CPU = torch.device("cpu")
Item = TypeVar("Item")


class _Unpacked(NamedTuple):
    frames: Tensor
    flows: Tensor | None
    starts_scene: bool


class Window(_Unpacked):
    """The arguments of one call to a method. It unpacks into three: `damage` goes by name only."""

    damage: Tensor | None = None

    def __new__(
        cls, frames: Tensor, flows: Tensor | None, starts_scene: bool, damage: Tensor | None = None
    ) -> Self:
        window = super().__new__(cls, frames, flows, starts_scene)
        window.damage = damage
        return window


def stream(
    method: Method,
    frames: Iterable[Tensor],
    *,
    device: torch.device = _CPU,
    detect_cuts: bool = True,
    overlap: bool = True,
    quantisers: Iterable[float | None] | None = None,
    strengths: Strengths = AUTOMATIC,
    chunk: int | None = None,
) -> Generator[Tensor, None, None]:
    """Enlarge `[C, H, W]` frames in 0..1: one result for each, in order, on `device`, not clipped.

    `method` must be on `device` already. Its state is dropped at each scene cut and change of
    size. With `overlap`, another thread reads the frames and estimates their motion meanwhile.

    A method that takes the damage is told what is measured on each frame, as `strengths` changes
    it, and each frame's QP from `quantisers`, which is read after the frame.

    `chunk` takes the place of the method's own: see `fitted_chunk`.
    """
    assess = None
    if method.takes_damage:
        levels = repeat(None) if quantisers is None else iter(quantisers)

        def assess(batch: Tensor) -> Tensor:
            stated = torch.tensor([float(next(levels) or 0) for _ in range(len(batch))])
            measured = measure_damage(as_luma(batch), upload(stated, batch.device))
            return strengths.told(measured).stacked()

    prepared = windows(
        method, frames, device=device, detect_cuts=detect_cuts, assess=assess, chunk=chunk
    )
    state: State | None = None
    with closing(in_background(prepared, 1) if overlap else prepared) as queue:
        for window in queue:
            keep_freed_memory_for(window.frames[0, 0].numel())
            with torch.no_grad():
                state = None if window.starts_scene else state
                step = partial(method.run, window.frames, window.flows, state, window.damage)
                enlarged, state = checked_once(step, device)
                del step  # it holds the old state
            yield from enlarged[0]


def windows(
    method: Method,
    frames: Iterable[Tensor],
    *,
    device: torch.device,
    detect_cuts: bool = True,
    assess: Callable[[Tensor], Tensor] | None = None,
    chunk: int | None = None,
) -> Generator[Window, None, None]:
    """Cut `frames` into scenes, and each scene into the windows that `method` asks for.

    `assess` gives the damage of `[N, C, H, W]` frames, one row for each.
    """
    starts_scene, scene_number = CutDetector(), 0

    def scene_of(frame: Tensor) -> object:
        nonlocal scene_number
        if frame.ndim != 3 or len(frame) != method.frame_channels:
            shape = f"[{method.frame_channels}, H, W]"
            raise ValueError(f"expected frames of {shape}, got {tuple(frame.shape)}")
        scene_number += detect_cuts and starts_scene(as_luma(frame))
        return scene_number, frame.shape

    for _, scene in groupby(frames, scene_of):
        yield from _scene_windows(method, scene, device, assess, chunk or method.chunk)


def _scene_windows(
    method: Method,
    scene: Iterator[Tensor],
    device: torch.device,
    assess: Callable[[Tensor], Tensor] | None,
    chunk: int,
) -> Iterator[Window]:
    on_host = method.flow is not None and method.flow.cpu_only
    numbered = enumerate(frame[None] if on_host else upload(frame[None], device) for frame in scene)
    held: dict[int, Tensor] = {}
    flows: dict[tuple[int, int], Tensor] = {}
    damage: dict[int, Tensor] = {}
    last = -1

    def batch_of(numbers: Iterable[int]) -> Tensor:
        return as_frames([held[number] for number in numbers])[0]

    for start in count(0, chunk):
        held.update(islice(numbered, start + chunk + method.after - 1 - last))
        if (last := max(held)) < start:
            return
        at_once = _batch_size(method, held[last], chunk)
        if assess is not None:
            for new in _batched(sorted(held.keys() - damage.keys()), at_once):
                measured = upload(assess(batch_of(new)), device)
                damage.update(zip(new, measured.split(1), strict=True))
        stop = min(start + chunk, last + 1) + method.after
        # The frame before the window goes at the end, where index -1 finds it.
        wanted = [*range(start - method.before, stop), start - method.before - 1]
        numbers = [min(max(number, 0), last) for number in wanted]
        pairs = [(numbers[a], numbers[b]) for a, b in method.flow_pairs(len(numbers) - 1)]
        with torch.no_grad():
            for missing in _batched(sorted(set(pairs) - flows.keys()), at_once):
                found = method.estimate_flow(*map(batch_of, zip(*missing, strict=True)))
                flows.update(zip(missing, upload(found, device).split(1), strict=True))
        yield Window(
            upload(as_frames([held[number] for number in numbers[:-1]]), device),
            as_frames([flows[pair] for pair in pairs]) if pairs else None,
            start == 0,
            torch.stack([damage[number] for number in numbers[:-1]], 1) if damage else None,
        )
        oldest = min(start + chunk - method.before - 1, last)
        held = {number: frame for number, frame in held.items() if number >= oldest}
        damage = {number: each for number, each in damage.items() if number >= oldest}
        flows = {pair: flow for pair, flow in flows.items() if min(pair) >= oldest}


def _batch_size(method: Method, frame: Tensor, chunk: int) -> int:
    """For damage and flow. A CPU is fastest on one frame, which stays in its cache."""
    enlargement = method.scale**2 if method.flow_on_enlarged else 1
    return 1 if frame.is_cpu else frames_at_once(frame.numel() * enlargement, chunk)


def _batched(items: list[Item], size: int) -> Iterator[list[Item]]:
    return (items[start : start + size] for start in range(0, len(items), size))
