"""What is installed, and what the machine has."""

import platform
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from tempfile import TemporaryDirectory

import cv2
import numpy as np
import torch

from vsr.errors import VsrError
from vsr.inference.devices import fastest_dtype, free_memory
from vsr.inference.memory.resources import amount, total_memory
from vsr.media.read.opening import open_source
from vsr.media.write.codec_table import CODECS
from vsr.media.write.encoders import Encoding
from vsr.media.write.geometry import Sizing
from vsr.media.write.target import Target, make_sink
from vsr.media.y4m import write_luma
from vsr.ops.backend import can_use_kernels
from vsr.version import __version__

_PACKAGES = ("torchvision", "av", "numpy", "numba", "kornia", "lightning", "hydra-core")


def versions() -> dict[str, str | None]:
    """By name. None for a package that is missing."""
    found: dict[str, str | None] = {
        "vsr": __version__,
        "system": platform.platform(),
        "Python": platform.python_version(),
        "torch": str(torch.__version__),
        "OpenCV": cv2.__version__,
    }
    for name in _PACKAGES:
        try:
            found[name] = version(name)
        except PackageNotFoundError:
            found[name] = None
    return found


def encoders() -> dict[str, str | None]:
    """For each `--codec`, why a job could not open it here, or None."""
    problems: dict[str, str | None] = dict.fromkeys(CODECS)
    with TemporaryDirectory() as folder:
        write_luma(clip := Path(folder, "clip.y4m"), [np.zeros((144, 176), np.uint8)])
        source, target = open_source(clip), Target.at(clip.with_suffix(".mkv"))
        for name in problems:
            try:
                make_sink(source, target, Sizing(2), Encoding(name)).check()
            except VsrError as error:
                reason = getattr(error.__cause__, "strerror", None)
                problems[name] = reason or str(error).partition(";")[0]
    return problems


def describe(device: torch.device) -> str:
    """A device that works."""
    precision = str(fastest_dtype(device)).removeprefix("torch.")
    if device.type == "cpu":
        kind = f"{platform.machine()} with {torch.backends.cpu.get_cpu_capability()}"
        size = f"{torch.get_num_threads()} threads, {amount(total_memory())}"
        return f"{kind}, {size}; {_cpu_route(precision)}"
    name = device.type
    if device.type == "cuda":
        major, minor = torch.cuda.get_device_capability(device)
        name = f"{torch.cuda.get_device_name(device)}, compute capability {major}.{minor}"
    return f"{name}, {amount(free_memory(device))} free; networks in {precision}"


def why_no_gpu() -> str:
    """Where torch lists none."""
    built = {
        "CUDA": torch.version.cuda,
        "ROCm": torch.version.hip,
        "MPS": torch.backends.mps.is_built(),
    }
    if kind := next((kind for kind, present in built.items() if present), None):
        return f"torch was built for {kind}, but finds no such GPU; if there is one, see its driver"
    return "this torch was built without GPU support; see https://pytorch.org/get-started/locally"


def _cpu_route(precision: str) -> str:
    if not can_use_kernels():
        return f"no compiled loops, torch's convolution in {precision}"
    from vsr.ops.cpu import fixed_point
    from vsr.ops.cpu.convolution import IS_FASTER

    whose = "Winograd's" if IS_FASTER[fastest_dtype(torch.device("cpu"))] else "torch's"
    whole = precision == "float32" and fixed_point.IS_FASTER
    return f"compiled loops, {whose} convolution in {'int16' if whole else precision}"
