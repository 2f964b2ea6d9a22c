"""Which device to use, and which half precision it is fast in."""

import torch

from vsr.errors import SettingError


def choose_device(name: str | torch.device | None = None) -> torch.device:
    """The named device, once it is known to exist; by default CUDA, then MPS, then the CPU."""
    counts = {
        "cuda": torch.cuda.device_count(),
        "mps": int(torch.backends.mps.is_available()),
        "cpu": 1,
    }
    if name in (None, "auto"):
        return torch.device(next(kind for kind, count in counts.items() if count))
    try:
        device = torch.device(name)
    except RuntimeError:
        raise SettingError(f"unknown device {name!r}; use cpu, cuda, cuda:N or mps") from None
    if (device.index or 0) >= counts.get(device.type, 0):
        raise SettingError(f"device {device} is not available here; use --device cpu")
    return device


def has_fast_bfloat16(device: torch.device) -> bool:
    """Whether the hardware does bf16 itself. Emulated, it is far slower than fp32."""
    if device.type == "cuda":
        return torch.cuda.get_device_capability(device) >= (8, 0)
    # Private to torch, so a release without it falls back to fp32.
    native = getattr(torch.cpu, "_is_avx512_bf16_supported", lambda: False)
    return device.type == "cpu" and torch.backends.mkldnn.is_available() and bool(native())


def fastest_dtype(device: torch.device) -> torch.dtype:
    """The type that convolutions should run in."""
    if device.type in ("cuda", "mps"):
        return torch.float16
    return torch.bfloat16 if has_fast_bfloat16(device) else torch.float32
