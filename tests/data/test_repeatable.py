import ctypes
import platform

import pytest

from tests.helpers import moving_luma
from vsr.media.codecs import decode_planes, encode

M_PERTURB = -6  # glibc then fills new and freed memory with the given byte


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="needs glibc's mallopt")
@pytest.mark.parametrize("side", [64, 72, 96])
@pytest.mark.parametrize("codec", ["h264", "hevc"])
def test_coded_frames_do_not_depend_on_what_memory_held_before(codec, side):
    luma, results, libc = moving_luma(12, (side, side), speed=3), set(), ctypes.CDLL(None)
    try:
        for byte in (0, 1, 77, 130, 255):
            libc.mallopt(M_PERTURB, byte)
            packets = encode(luma, codec, crf=28)
            results.add(decode_planes(packets, codec, luma.shape[1:]).luma.tobytes())
    finally:
        libc.mallopt(M_PERTURB, 0)
    assert len(results) == 1
