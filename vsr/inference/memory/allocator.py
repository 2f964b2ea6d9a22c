"""Tells glibc, for the whole process, what to do with each frame's freed buffers."""

import ctypes
import platform
from functools import cache, lru_cache

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
_SMALL_FRAME = 1 << 20  # pixels; above it, peak memory matters more than page faults


def keep_freed_memory_for(pixels: int) -> None:
    """For frames of this size. A large one's whole planes are given back, and its tiles' kept."""
    keep_freed_memory(pixels <= _SMALL_FRAME)


def give_back_after(pixels: int) -> None:
    """Between large frames, since each thread's own heap holds what that thread has freed."""
    if pixels > _SMALL_FRAME and (libc := _glibc()):
        libc.malloc_trim(0)


@lru_cache(maxsize=1)
def keep_freed_memory(keep: bool = True) -> None:
    """Keeping it saves up to a quarter of a CPU's time in page faults, but raises the peak."""
    if libc := _glibc():
        libc.mallopt(_M_MMAP_THRESHOLD, (32 if keep else 6) << 20)  # 32 MB is glibc's limit
        libc.mallopt(_M_TRIM_THRESHOLD, (256 if keep else 32) << 20)


@cache
def _glibc() -> ctypes.CDLL | None:
    return ctypes.CDLL(None) if platform.libc_ver()[0] == "glibc" else None
