"""Runs any method over a video of any length in bounded memory, from what the method declares."""

from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing, contextmanager
from contextvars import ContextVar
from functools import partial
from itertools import count, groupby, islice
from typing import NamedTuple, TypeVar

import torch
from torch import Tensor

from vsr.inference.devices import is_thread_safe
from vsr.inference.memory.allocator import give_back_after, keep_freed_memory_for
from vsr.inference.memory.estimate import frames_at_once
from vsr.inference.memory.fallback import checked_once
from vsr.inference.strengths import AUTOMATIC, Strengths
from vsr.inference.transfers import upload
from vsr.methods import Frames, Method, State
from vsr.methods.contract import as_frames
from vsr.ops.measures.cuts import CutDetector
from vsr.ops.measures.damage import Damage, measure_damage
from vsr.read_ahead import in_background

_CPU = torch.device("cpu")
_FROM_PIXELS = "noise", "blocking", "grid_row", "grid_column", "blocking_doubt"
Item = TypeVar("Item")
IsCut = Callable[[Frames], bool]
_cuts_allowed = ContextVar("cuts_allowed", default=True)


class Window(NamedTuple):
    """The arguments of one step of a method."""

    frames: Frames
    flows: Tensor | None
    starts_scene: bool


@contextmanager
def splitting_at_cuts(allowed: bool) -> Iterator[None]:
    """Unless `allowed`, a stream that starts in this block takes its frames for one scene."""
    token = _cuts_allowed.set(allowed)
    try:
        yield
    finally:
        _cuts_allowed.reset(token)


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
    size. With `overlap`, another thread reads the frames and estimates their motion meanwhile,
    unless the device is for one thread only.

    A method that takes the damage gets what is measured on each frame, as `strengths` changes it,
    and each frame's QP from `quantisers`, which is read after the frame.

    `chunk` takes the place of the method's own: see `fitted_chunk`.
    """
    channels, levels = method.frame_channels, iter(() if quantisers is None else quantisers)

    def as_planes(frame: Tensor) -> Frames:
        if frame.ndim != 3 or len(frame) != channels:
            raise ValueError(f"expected frames of [{channels}, H, W], got {tuple(frame.shape)}")
        return Frames.of(frame[None, None], Damage.known(next(levels, None) or 0)[None, None])

    results = stream_frames(
        method,
        map(as_planes, frames),
        device=device,
        detect_cuts=detect_cuts,
        overlap=overlap,
        strengths=strengths,
        chunk=chunk,
    )
    with closing(results):
        yield from (result.pixels(channels)[0, 0] for result in results)


def stream_frames(
    method: Method,
    frames: Iterable[Frames],
    *,
    device: torch.device = _CPU,
    detect_cuts: bool = True,
    overlap: bool = True,
    strengths: Strengths = AUTOMATIC,
    chunk: int | None = None,
    is_cut: IsCut | None = None,
) -> Generator[Frames, None, None]:
    """`stream` on single `Frames`, whose `damage` is what is `Damage.known` of them.

    `is_cut` says whether the frame that was just read starts a scene. To seek that in a frame on a
    device would be to wait for all the work that is queued there.
    """
    prepared = windows(
        method,
        frames,
        device=device,
        detect_cuts=detect_cuts and _cuts_allowed.get(),
        strengths=strengths,
        chunk=chunk,
        is_cut=is_cut,
    )
    state: State | None = None
    overlap = overlap and is_thread_safe(device)
    with closing(in_background(prepared, 1) if overlap else prepared) as queue:
        for window in queue:
            keep_freed_memory_for(pixels := window.frames.luma[0, 0].numel())
            if device.type == "cpu":
                give_back_after(pixels)
            with torch.no_grad():
                state = None if window.starts_scene else state
                step = partial(method.step, window.frames, window.flows, state)
                enlarged, state = checked_once(step, device)
                del step  # it holds the old state
            yield from enlarged.split()


def assessed(frames: Frames, strengths: Strengths) -> Frames:
    """With their whole damage: what was known, what is measured, and what the user has set."""
    damage = measure_damage(frames.luma)
    if frames.damage is not None:
        known = Damage.of(upload(frames.damage, frames.luma.device))
        damage = known._replace(**{name: getattr(damage, name) for name in _FROM_PIXELS})
    return frames._replace(damage=strengths.applied_to(damage).stacked())


def windows(
    method: Method,
    frames: Iterable[Frames],
    *,
    device: torch.device,
    detect_cuts: bool = True,
    strengths: Strengths = AUTOMATIC,
    chunk: int | None = None,
    is_cut: IsCut | None = None,
) -> Generator[Window, None, None]:
    """Cut single `frames` into scenes, and each scene into the windows that `method` asks for."""
    starts_scene, scene_number = CutDetector(), 0

    def scene_of(frame: Frames) -> object:
        nonlocal scene_number
        if detect_cuts:
            scene_number += is_cut(frame) if is_cut else starts_scene(frame.luma[0, 0])
        return scene_number, frame.luma.shape

    for _, scene in groupby(frames, scene_of):
        yield from _scene_windows(method, scene, device, strengths, chunk or method.chunk)


def _scene_windows(
    method: Method, scene: Iterator[Frames], device: torch.device, strengths: Strengths, chunk: int
) -> Iterator[Window]:
    on_host = method.flow is not None and method.flow.cpu_only
    to_device = partial(upload, device=device)
    numbered = enumerate(frame if on_host else frame.with_planes(to_device) for frame in scene)
    held: dict[int, Frames] = {}
    flows: dict[tuple[int, int], Tensor] = {}
    last = -1

    def lumas_of(numbers: Iterable[int]) -> Tensor:
        return as_frames([held[number].luma[0] for number in numbers])[0]

    for start in count(0, chunk):
        new = dict(islice(numbered, start + chunk + method.after - 1 - last))
        held |= {number: frame._replace(damage=None) for number, frame in new.items()}
        if (last := max(held)) < start:
            return
        at_once = _batch_size(method, held[last].luma, chunk)
        for batch in _batched(list(new) if method.takes_damage else [], at_once):
            joined = Frames.joined([new.pop(number)._replace(chroma=None) for number in batch])
            damage = assessed(joined, strengths).damage
            assert damage is not None
            for number, own in zip(batch, to_device(damage).split(1, 1), strict=True):
                held[number] = held[number]._replace(damage=own)
            del joined
        stop = min(start + chunk, last + 1) + method.after
        # The frame before the window goes at the end, where index -1 finds it.
        wanted = [*range(start - method.before, stop), start - method.before - 1]
        numbers = [min(max(number, 0), last) for number in wanted]
        pairs = [(numbers[a], numbers[b]) for a, b in method.flow_pairs(len(numbers) - 1)]
        with torch.no_grad():
            for missing in _batched(sorted(set(pairs) - flows.keys()), at_once):
                found = method.estimate_flow(*map(lumas_of, zip(*missing, strict=True)))
                flows.update(zip(missing, to_device(found).split(1), strict=True))
        yield Window(
            Frames.joined([held[number] for number in numbers[:-1]]).with_planes(to_device),
            as_frames([flows[pair] for pair in pairs]) if pairs else None,
            start == 0,
        )
        oldest = min(start + chunk - method.before - 1, last)
        held = {number: frame for number, frame in held.items() if number >= oldest}
        flows = {pair: flow for pair, flow in flows.items() if min(pair) >= oldest}


def _batch_size(method: Method, frame: Tensor, chunk: int) -> int:
    """For damage and flow. A CPU is fastest on one frame, which stays in its cache."""
    enlargement = method.scale**2 if method.flow_on_enlarged else 1
    return 1 if frame.is_cpu else frames_at_once(frame.numel() * enlargement, chunk)


def _batched(items: list[Item], size: int) -> Iterator[list[Item]]:
    return (items[start : start + size] for start in range(0, len(items), size))
