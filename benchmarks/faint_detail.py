"""Does faint detail survive? It weighs next to nothing in PSNR, but a viewer misses it.

    python benchmarks/faint_detail.py [--method fast realtime] [--scale 4]

Each cell is the contrast that is kept, as a share of what Lanczos keeps: the mean over the frames,
with the worst frame in brackets. Below 0, the pattern is inverted. The line is 1 pixel wide in the
truth. The checks are red and blue, and their sides are in the input's pixels. Each pattern is shown
alone, and beside dark text, which is easily taken for noise.
"""

import argparse
from collections.abc import Callable
from functools import partial
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import av
import damaged_clips as damaged
import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont
from restoring import restore, use_threads
from scipy.ndimage import maximum_filter
from sharp_scenes import page

WIDTH, HEIGHT, FRAMES = 192, 192, 16
PAPER, INK = 230, 205
KINDS = "clean", "crf23"
PLACES = "alone", "beside text"
_ARROW = np.array([(0, 0), (0, 16), (4, 12), (7, 19), (9, 18), (6, 11), (11, 11)])


def _blank() -> tuple[Image.Image, ImageDraw.ImageDraw]:
    picture = Image.new("RGB", (WIDTH, HEIGHT), (PAPER,) * 3)
    return picture, ImageDraw.Draw(picture)


def text(frame: int, scale: int) -> Image.Image:
    """One line: a whole page of it would set the floor of any measure of noise."""
    picture, draw = _blank()
    draw.text((12, 85), "Last saved 12 days ago", (INK,) * 3, ImageFont.load_default(16))
    return picture


def line(frame: int, scale: int) -> Image.Image:
    picture, draw = _blank()
    draw.line([(30, 45), (161, 45), (161, 160), (60, 120)], (INK,) * 3)
    return picture


def cursor(frame: int, scale: int) -> Image.Image:
    picture, draw = _blank()
    corners = _ARROW + np.array([40 + 7 * frame, 50 + 3 * frame])
    draw.polygon(corners.ravel().tolist(), (INK,) * 3)
    return picture


def checks(side: int, frame: int, scale: int) -> Image.Image:
    rows, columns = np.indices((HEIGHT, WIDTH)) // (side * scale)
    return Image.fromarray(np.array([(255, 0, 0), (0, 0, 255)], np.uint8)[(rows + columns) % 2])


#: Each is drawn from the frame's number and the scale, and says whether it lies in the chroma.
PATTERNS: dict[str, tuple[Callable[[int, int], Image.Image], bool]] = {
    "Text": (text, False),
    "Line": (line, False),
    "Cursor": (cursor, False),
    "Checks of 4": (partial(checks, 4), True),
    "Checks of 2": (partial(checks, 2), True),
}


def contrast(result: damaged.Frames, truth: damaged.Frames, in_chroma: bool) -> NDArray[np.float64]:
    """For each frame, the slope of the result against the truth, on and beside the pattern."""
    slopes = []
    for pair in zip(result, truth, strict=True):
        ours, true = (_plane(frame, in_chroma) for frame in pair)
        near = maximum_filter(true != true[0, 0], 9)
        slopes.append(np.polyfit(true[near], ours[near], 1)[0])
    return np.array(slopes)


def _plane(frame: av.VideoFrame, in_chroma: bool) -> NDArray[np.float64]:
    planes = frame.to_ndarray().astype(np.float64)
    blue, red = planes[HEIGHT:].reshape(2, HEIGHT // 2, -1)
    return (red - blue)[:, : WIDTH // 2] if in_chroma else planes[:HEIGHT, :WIDTH]


def cell(
    pattern: str, method: str, place: str, kind: str, arguments: argparse.Namespace, folder: Path
) -> str:
    (draw, in_chroma), scale = PATTERNS[pattern], arguments.scale
    beside = [] if place == "alone" else [page(20, PAPER, (WIDTH, HEIGHT), heights=(12, 14, 16))]
    truth = damaged.from_rgb(
        np.hstack([np.asarray(draw(frame, scale)), *map(np.asarray, beside)])
        for frame in range(FRAMES)
    )
    small = folder / f"{pattern}_{place}_{kind}.mkv"
    damaged.write_damaged(truth, damaged.KINDS[kind].at_scale(scale), small)
    output = folder / f"{small.stem}_{Path(method).stem}.y4m"
    results = restore(small, output, method, arguments, scale=scale), damaged.lanczos(small, scale)
    ours, plain = (contrast(result, truth, in_chroma) for result in results)
    return f"{ours.mean() / plain.mean():.2f} ({(ours / plain).min():.2f})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--method", nargs="+", default=["fast", "quality", "realtime"])
    parser.add_argument("--scale", type=int, choices=(1, 2, 3, 4), default=2)
    parser.add_argument("--weights")
    parser.add_argument("--chroma", default="auto")
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--keep", type=Path, help="a folder for the inputs and results")
    arguments = parser.parse_args()
    use_threads(arguments.threads)
    print(f"| Method | Place | Kind | {' | '.join(PATTERNS)} |")
    print("|---" * (3 + len(PATTERNS)) + "|")
    with TemporaryDirectory() as scratch:
        folder = arguments.keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        for method, place, kind in product(arguments.method, PLACES, KINDS):
            cells = [cell(each, method, place, kind, arguments, folder) for each in PATTERNS]
            print(f"| {method} | {place} | `{kind}` | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
