"""Runs any method over a video of any length in bounded memory, from what the method declares."""

from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from itertools import count, groupby, islice, repeat
from typing import NamedTuple, Self

import torch
from torch import Tensor

from vsr.inference.background import in_background
from vsr.inference.memory.allocator import keep_freed_memory_for
from vsr.inference.strengths import AUTOMATIC, Strengths
from vsr.inference.transfers import upload
from vsr.methods import Method, State
from vsr.methods.colour import as_luma
from vsr.methods.contract import as_frames
from vsr.ops.measures.cuts import CutDetector
from vsr.ops.measures.damage import measure_damage

_CPU = torch.device("cpu")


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
) -> Generator[Tensor, None, None]:
    """Enlarge `[C, H, W]` frames in 0..1: one result for each, in order, on `device`, not clipped.

    `method` must be on `device` already. Its state is dropped at each scene cut and change of
    size. With `overlap`, another thread reads the frames and estimates their motion meanwhile.

    A method that takes the damage is told what is measured on each frame, as `strengths` changes
    it, and each frame's QP from `quantisers`, which is read just after the frame.
    """
    assess = None
    if method.takes_damage:
        levels = repeat(None) if quantisers is None else iter(quantisers)

        def assess(frame: Tensor) -> Tensor:
            return strengths.told(measure_damage(as_luma(frame), next(levels) or 0.0)).stacked()

    prepared = windows(method, frames, device=device, detect_cuts=detect_cuts, assess=assess)
    state: State | None = None
    with closing(in_background(prepared, 1) if overlap else prepared) as queue:
        for window in queue:
            keep_freed_memory_for(window.frames[0, 0].numel())
            with torch.no_grad():
                state = None if window.starts_scene else state
                enlarged, state = method.run(window.frames, window.flows, state, window.damage)
            yield from enlarged[0]


def windows(
    method: Method,
    frames: Iterable[Tensor],
    *,
    device: torch.device,
    detect_cuts: bool = True,
    assess: Callable[[Tensor], Tensor] | None = None,
) -> Generator[Window, None, None]:
    """Cut `frames` into scenes, and each scene into the windows that `method` asks for."""
    starts_scene, scene_number = CutDetector(), 0

    def scene_of(frame: Tensor) -> object:
        nonlocal scene_number
        if frame.ndim != 3 or len(frame) != method.frame_channels:
            shape = f"[{method.frame_channels}, H, W]"
            raise ValueError(f"expected frames of {shape}, got {tuple(frame.shape)}")
        scene_number += detect_cuts and starts_scene(as_luma(frame))
        return scene_number, frame.shape

    for _, scene in groupby(frames, scene_of):
        yield from _scene_windows(method, scene, device, assess)


def _scene_windows(
    method: Method,
    scene: Iterator[Tensor],
    device: torch.device,
    assess: Callable[[Tensor], Tensor] | None,
) -> Iterator[Window]:
    on_host = method.flow is not None and method.flow.cpu_only
    numbered = enumerate(frame[None] if on_host else upload(frame[None], device) for frame in scene)
    held: dict[int, Tensor] = {}
    flows: dict[tuple[int, int], Tensor] = {}
    damage: dict[int, Tensor] = {}
    last = -1
    for start in count(0, method.chunk):
        for number, frame in islice(numbered, start + method.chunk + method.after - 1 - last):
            held[number] = frame
            if assess is not None:
                damage[number] = upload(assess(frame), device)
        if (last := max(held)) < start:
            return
        stop = min(start + method.chunk, last + 1) + method.after
        # The frame before the window goes at the end, where index -1 finds it.
        wanted = [*range(start - method.before, stop), start - method.before - 1]
        numbers = [min(max(number, 0), last) for number in wanted]
        pairs = [(numbers[a], numbers[b]) for a, b in method.flow_pairs(len(numbers) - 1)]
        with torch.no_grad():
            for first, second in set(pairs) - flows.keys():
                flow = method.estimate_flow(held[first], held[second])
                flows[first, second] = upload(flow, device)
        yield Window(
            upload(as_frames([held[number] for number in numbers[:-1]]), device),
            as_frames([flows[pair] for pair in pairs]) if pairs else None,
            start == 0,
            torch.stack([damage[number] for number in numbers[:-1]], 1) if damage else None,
        )
        oldest = min(start + method.chunk - method.before - 1, last)
        held = {number: frame for number, frame in held.items() if number >= oldest}
        damage = {number: each for number, each in damage.items() if number >= oldest}
        flows = {pair: flow for pair, flow in flows.items() if min(pair) >= oldest}
