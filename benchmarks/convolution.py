"""A residual block at 640x360 on one thread, by our loops and by torch's oneDNN.

    python benchmarks/convolution.py

On a processor with AMX, `ONEDNN_MAX_CPU_ISA=AVX512_CORE_BF16` keeps oneDNN off it.
"""

from functools import partial
from itertools import product
from unittest.mock import patch

import torch
from timing import best_seconds, machine
from torch import Tensor

from vsr.inference.devices import fastest_dtype
from vsr.inference.memory.allocator import keep_freed_memory
from vsr.methods.trunk import ResidualBlock
from vsr.ops.cpu.convolution import IS_FASTER

WIDTHS = 32, 48, 64  # those of the shipped networks


@torch.inference_mode()
def run(block: ResidualBlock, features: Tensor, route: str) -> None:
    with patch.dict(IS_FASTER, {features.dtype: route != "oneDNN"}):
        block(features)


def main() -> None:
    torch.set_num_threads(1)
    keep_freed_memory()
    print(machine())
    types = dict.fromkeys([torch.float32, fastest_dtype(torch.device("cpu"))])
    for dtype, channels in product(types, WIDTHS):
        block = ResidualBlock(channels, parametric=True).to(dtype)
        block.to(memory_format=torch.channels_last)
        features = torch.randn(1, 360, 640, channels, dtype=dtype).permute(0, 3, 1, 2)
        calls = {route: partial(run, block, features, route) for route in ("oneDNN", "Winograd")}
        best = best_seconds(calls, 8)
        times = (
            f"{route} {1000 * seconds:.1f} ms ({best['oneDNN'] / seconds:.2f}x)"
            for route, seconds in best.items()
        )
        print(f"{dtype}, {channels} channels:", ", ".join(times))


if __name__ == "__main__":
    main()
