"""Example 1 of Borsoi (2019): the error in each frame when a black square comes and goes.

    python benchmarks/online_square.py PLOT.png [--picture FILE]... [--method NAME]...

A 256x256 window walks at random over each picture, a pixel at a time. A black square of 128x128
covers its middle in frames 32 to 34. The frames are degraded with box_noise at x2. Scene cuts are
not looked for, so that each filter has to recover by itself.
"""

import argparse
from pathlib import Path

import numpy as np
import torch
from matplotlib.figure import Figure
from skimage import color, data
from skimage.util import img_as_ubyte
from torch import Tensor

from vsr.api.load import load
from vsr.catalog.degradations import make_degrader
from vsr.data.batches.shots import to_float
from vsr.errors import InputError, VsrError
from vsr.inference.streaming import stream
from vsr.media.read.luma import Luma, read_image

SIDE, FRAMES = 256, 50
SQUARE = range(32, 35)  # frames are numbered from 1
SHOWN = (31, 32, 33, 34, 35, 36, 37, 40)
METHODS = ("bicubic", "ltsr", "mtsr", "wmtsr")


def sample_pictures() -> list[Luma]:
    """Photographs that come with scikit-image."""
    coloured = (data.astronaut(), data.chelsea(), data.coffee())
    return [data.camera(), *(img_as_ubyte(color.rgb2gray(each)) for each in coloured)]


def random_walk(picture: Luma, rng: np.random.Generator) -> Tensor:
    """The true frames, `[FRAMES, 1, SIDE, SIDE]`."""
    slack = np.array(picture.shape) - SIDE
    if slack.min() < 0:
        raise InputError(f"a picture must be at least {SIDE}x{SIDE}")
    corners = (slack // 2 + rng.integers(-1, 2, (FRAMES, 2)).cumsum(0)).clip(0, slack)
    frames = np.stack([picture[top : top + SIDE, left : left + SIDE] for top, left in corners])
    middle = slice(SIDE // 4, 3 * SIDE // 4)
    frames[SQUARE.start - 1 : SQUARE.stop - 1, middle, middle] = 0
    return to_float(frames)


def errors_per_frame(name: str, pictures: list[Luma]) -> Tensor:
    """The mean squared error on the 0..255 scale, averaged over the pictures, in dB."""
    method, degrader = load(name, degradation="box_noise"), make_degrader("box_noise", 2)
    rng, errors = np.random.default_rng(0), []
    for picture in pictures:
        truth = random_walk(picture, rng)
        enlarged = torch.stack(list(stream(method, degrader(truth, rng), detect_cuts=False)))
        errors.append((255 * (enlarged.clamp(0, 1) - truth)).square().mean((1, 2, 3)))
    return 10 * torch.stack(errors).mean(0).log10()


def plot(errors: dict[str, Tensor], path: Path) -> None:
    figure = Figure(figsize=(7, 3.6), layout="constrained")
    axes = figure.subplots()
    axes.axvspan(SQUARE.start - 0.5, SQUARE.stop - 0.5, color="0.9", label="black square")
    for name, error in errors.items():
        axes.plot(range(1, FRAMES + 1), error, marker=".", markersize=4, label=name)
    axes.set(xlabel="frame", ylabel="mean squared error (dB)", xlim=(1, FRAMES))
    axes.legend(frameon=False, ncols=2, loc="upper left")
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("plot", type=Path)
    parser.add_argument("--picture", type=Path, action="append", help="default: four samples")
    parser.add_argument("--method", action="append", help=f"default: {', '.join(METHODS)}")
    arguments = parser.parse_args()
    try:
        pictures = [read_image(path) for path in arguments.picture or []] or sample_pictures()
        errors = {name: errors_per_frame(name, pictures) for name in arguments.method or METHODS}
    except VsrError as error:
        parser.error(str(error))
    print(f"{'frame':14}" + "".join(f"{frame:6}" for frame in SHOWN))
    for name, each in errors.items():
        print(f"{name:14}" + "".join(f"{each[frame - 1]:6.1f}" for frame in SHOWN))
    plot(errors, arguments.plot)


if __name__ == "__main__":
    main()
