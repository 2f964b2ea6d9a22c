"""What a user gains from `vsr upscale clip.mp4`, through real colour files from end to end.

    python benchmarks/default_command.py FOOTAGE

Each clip is halved and encoded by x264 at CRF 23. The gains are in luma PSNR over Lanczos written
without loss: first for a lossless output, then for the default encoding.
"""

import argparse
import tempfile
from pathlib import Path
from statistics import fmean, median

import numpy as np

import vsr
from vsr.data.sets.footage import Footage, survey
from vsr.evaluation.metrics import psnr
from vsr.media.read.luma import read_luma
from vsr.media.rgb import read_rgb, write_rgb


def gains(clip: Footage, folder: Path) -> tuple[float, float]:
    """Of the lossless and the default output."""
    height, width = clip.height // 4 * 4, clip.width // 4 * 4
    small = folder / "small.mp4"
    colour = np.stack(read_rgb(clip.path))[:, :height, :width]
    write_rgb(small, colour, size=(height // 2, width // 2), crf=23)
    outputs = [
        vsr.upscale(small, folder / "lanczos.y4m", method="lanczos", overwrite=True),
        vsr.upscale(small, folder / "lossless.y4m", overwrite=True),
        vsr.upscale(small, overwrite=True),
    ]
    truth = clip.read()[:, :height, :width]
    lanczos, lossless, default = (
        fmean(map(psnr, read_luma(Path(each)), truth)) for each in outputs
    )
    print(
        f"{clip.path.stem}: Lanczos {lanczos:.2f} dB, lossless {lossless - lanczos:+.2f}, default "
        f"{default - lanczos:+.2f} ({(default - lanczos) / (lossless - lanczos):.0%} kept), "
        f"{outputs[-1].weights} weights"
    )
    return lossless - lanczos, default - lanczos


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("footage", type=Path)
    clips = survey([parser.parse_args().footage]).footage
    with tempfile.TemporaryDirectory() as folder:
        lossless, default = zip(*(gains(clip, Path(folder)) for clip in clips), strict=True)
    print(f"median: lossless {median(lossless):+.2f} dB, default {median(default):+.2f} dB")


if __name__ == "__main__":
    main()
