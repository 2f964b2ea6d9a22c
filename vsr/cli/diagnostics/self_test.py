"""A device's results against those of plain torch in fp32 on the CPU, and its speed."""

import time
from contextlib import closing
from functools import cache
from itertools import cycle, islice

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from vsr.catalog.blueprint import Blueprint
from vsr.catalog.loading import resolve
from vsr.catalog.shipped import GENERAL, shipped_weights
from vsr.data.batches.shots import to_float
from vsr.data.synthetic.filming import film
from vsr.data.synthetic.procedural import procedural_picture
from vsr.inference.graphs import with_graph
from vsr.inference.memory.guards import fitted_chunk, with_guards
from vsr.inference.streaming import stream
from vsr.inference.threads import threads_for
from vsr.media.picture import Size
from vsr.methods import Method
from vsr.ops.backend import without_kernels
from vsr.ops.resize import resize
from vsr.training.soap import Soap
from vsr.weights import all_finite

#: In dB: what half precision leaves with room to spare, and a wrong operation does not.
LEAST_FRAME_AGREEMENT, LEAST_GRADIENT_AGREEMENT = 45.0, 20.0
_MOST_AGREEMENT = 140.0  # about the precision of fp32
_CPU = torch.device("cpu")
_SMALL, _FRAMES = (20, 28), 3
_TIMED_SECONDS = 1.5
_MANY_ITERATIONS, _ITERATIONS = 10, 3  # a long solver is cut short


def frame_agreement(name: str, device: torch.device) -> float:
    """The PSNR of the named method, as jobs run it on `device`, against the plain result."""
    method, frames = _method(name, device), _clip(_SMALL)
    with without_kernels():
        expected = torch.stack(list(stream(method, frames)))
    guarded, chunk = with_guards(method, device), fitted_chunk(method, device, _SMALL)
    found = torch.stack(list(stream(guarded, frames, device=device, chunk=chunk))).cpu()
    return _decibels(1.0, found - expected)


def gradient_agreement(device: torch.device) -> float:
    """Of one training step of `fast`, in dB: the plain gradient against the error of this one."""
    with without_kernels():
        expected = _training_step(_CPU)
    return _decibels(float(expected.square().mean()), _training_step(device) - expected)


def frames_per_second(name: str, device: torch.device, size: Size) -> float:
    """Of motion and the method, with its frames fetched: no decoding, chroma or encoding."""
    method, frames = _method(name, device), _clip(size)
    guarded = with_graph(with_guards(method, device, size=size), device, size)
    chunk = fitted_chunk(method, device, size) or method.chunk
    endless = cycle([*frames, *frames[1:-1].flip(0)])
    results = stream(guarded, endless, device=device, chunk=chunk)

    def fetch_chunk() -> None:
        torch.stack(list(islice(results, chunk))).cpu()

    with threads_for(method, device), closing(results):
        for _ in range(3):  # the third has been captured as a graph
            fetch_chunk()
        started, done = time.perf_counter(), 0
        while (seconds := time.perf_counter() - started) < _TIMED_SECONDS:
            fetch_chunk()
            done += chunk
    return done / seconds


def _training_step(device: torch.device) -> Tensor:
    """Takes the step, and returns its gradient."""
    method, truth = _method("fast", device).train(), _clip(_SMALL)[None]
    frames = resize(truth, (_SMALL[0] // 2, _SMALL[1] // 2))
    enlarged, _ = method.to(device)(frames.to(device))
    # Against the truth, a trained model's gradient is little more than rounding.
    functional.mse_loss(enlarged, truth.flip(-1).to(device)).backward()
    gradients = [each.grad.flatten() for each in method.parameters() if each.grad is not None]
    gradient = torch.cat(gradients).cpu()
    Soap(method.parameters(), split_taps=True).step()
    if not all_finite(method.state_dict()):
        raise FloatingPointError("the optimiser's step left weights that are not finite")
    return gradient


def _method(name: str, device: torch.device) -> Method:
    """With the flow that it has on `device`, at its smallest scale."""
    shipped = shipped_weights(name)
    general = [each for each in shipped if each.name == GENERAL]
    chosen = next(iter(general or shipped), None)
    scale, weights = (chosen.scale, chosen.name) if chosen else (2, None)
    entry = Blueprint.named(name).entry
    brief = {"iterations": _ITERATIONS} if (entry.get("iterations") or 0) > _MANY_ITERATIONS else {}
    return resolve(name, scale=scale, weights=weights, settings=brief, device=device).method


@cache
def _clip(size: Size) -> Tensor:
    rng = np.random.default_rng(0)
    picture = procedural_picture(rng, max(size) + 32)
    return to_float(film(picture, rng, frames=_FRAMES, size=size, speed=0.7))


def _decibels(signal: float, error: Tensor) -> float:
    return float((10 * (signal / error.square().mean()).log10()).clamp(max=_MOST_AGREEMENT))
