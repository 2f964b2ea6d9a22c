"""What pieces and tiles cost in luma PSNR, against one piece of whole frames.

    python benchmarks/joins.py FOOTAGE

A crop of each clip is played forwards and backwards, reduced by two and compressed with H.264 at
CRF 23, as is its first frame held still, where memory counts the most. The dip is that of the worst
frame from the join on.
"""

import argparse
from itertools import cycle, islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray

import vsr
from vsr.media.codecs import decode_planes, encode
from vsr.media.read.luma import Luma, read_luma
from vsr.ops.degradation import Degradation

FRAMES, JOIN, SIZE, TILE = 70, 60, (192, 256), 48


def upscaled(small: Luma, method: str, **options: Any) -> NDArray[np.float64]:
    with TemporaryDirectory() as folder:
        source = Path(folder) / "in.y4m"
        header = f"YUV4MPEG2 W{small.shape[2]} H{small.shape[1]} F25:1 Cmono\n".encode()
        source.write_bytes(header + b"".join(b"FRAME\n" + luma.tobytes() for luma in small))
        result = vsr.upscale(source, method=method, **options)
        return np.stack(list(read_luma(Path(result)))).astype(np.float64)


def psnr(frames: NDArray[np.float64], truth: Luma) -> NDArray[np.float64]:
    return 10 * np.log10(255**2 / np.square(frames - truth).mean(axis=(1, 2)))


def compare(name: str, lumas: list[Luma], method: str) -> None:
    top, left = ((side - crop) // 2 for side, crop in zip(lumas[0].shape, SIZE, strict=True))
    truth = np.stack(list(islice(cycle(lumas + lumas[-2:0:-1]), FRAMES)))
    truth = truth[:, top : top + SIZE[0], left : left + SIZE[1]]
    reduced = Degradation.resizing(2)(torch.from_numpy(truth).float())
    packets = encode(reduced.round().clamp(0, 255).byte().numpy(), "h264", crf=23)
    small = decode_planes(packets, "h264", (reduced.shape[1], reduced.shape[2])).luma
    whole = upscaled(small, method)
    dip = psnr(whole, truth) - psnr(upscaled(small, method, piece_seconds=JOIN / 25), truth)
    first = slice(16)
    tiled = upscaled(small[first], method, tile=TILE)[:8]
    tiling = (psnr(whole[:8], truth[:8]) - psnr(tiled, truth[:8])).mean()
    print(
        f"{name:32} dip at the join {dip.max():.3f} dB; tiles {abs(tiling):.4f} dB, "
        f"at most {abs(tiled - whole[:8]).max():.0f} of 255",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("footage", type=Path)
    parser.add_argument("--method", default="fast")
    arguments = parser.parse_args()
    for clip in sorted(arguments.footage.iterdir()):
        lumas = list(islice(read_luma(clip), 30))
        compare(clip.stem, lumas, arguments.method)
        compare(f"{clip.stem}, still", lumas[:1], arguments.method)


if __name__ == "__main__":
    main()
