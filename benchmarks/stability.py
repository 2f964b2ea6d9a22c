"""Does the recurrent state drift? 600 frames of a clean, sharp pan, with no reset.

    python benchmarks/stability.py STILL... [--pan right-half] [--denoise auto 0] [--sharpness 0]

Each 20 frames are scored twice: in the whole run, and after a restart 10 frames before them. The
difference comes from the state alone. Steps of whole and half input pixels are the hard ones, as
they show the same samples again and again, which cannot contradict false detail.
"""

import argparse
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import damaged_clips as damaged
import numpy as np
from numpy.typing import NDArray
from PIL import Image
from restoring import restore, use_threads
from scipy.ndimage import shift
from sharp_scenes import REDUCTION

WARM_UP, SCORED, LOOK_AHEAD = 10, 20, 4
#: Of the input. The picture wraps, so each place comes round again and one restart serves for all.
SIDE = 100
_DIRECTIONS = {"right": (0, 1), "left": (0, -1), "down": (1, 0), "up": (-1, 0)}
#: Each frame's step down and right, in half input pixels.
PANS = {
    f"{name}-{length}": (halves * down, halves * right)
    for length, halves in (("half", 1), ("whole", 2))
    for name, (down, right) in _DIRECTIONS.items()
} | {"diagonal-half": (1, 1), "still": (0, 0)}


class Pan:
    """One lap of the camera over the middle of a still."""

    def __init__(self, still: Path, step: tuple[int, int], scale: int, folder: Path) -> None:
        self.scale, self.folder = scale, folder
        self.lap = 2 * SIDE // max(map(abs, step)) if any(step) else SCORED
        tile, moves = _middle(still, SIDE * scale), np.outer(range(self.lap), step) * scale / 2
        self.truth = damaged.from_rgb(_wrapped(tile, move) for move in moves)
        reduce = damaged.KINDS["clean"].at_scale(scale).filters
        self.small = damaged.filtered(self.truth, reduce)
        damaged.write(self.small, lap := folder / "lap.mkv")
        self.true_luma = damaged.lumas(self.truth)
        self.lanczos = self._psnr(damaged.lanczos(lap, scale), range(self.lap))

    def run(
        self, numbers: range, output: Path, arguments: argparse.Namespace, **look: Any
    ) -> NDArray[np.float32]:
        """Each frame's gain over Lanczos, from a fresh start."""
        shown = range(numbers.start, numbers.stop + LOOK_AHEAD)
        small = self.folder / f"{shown.start}-{shown.stop}.mkv"
        if not small.exists():
            damaged.write([self.small[number % self.lap] for number in shown], small)
        # In one piece, since each piece starts afresh.
        options = {"scale": self.scale, "piece_seconds": len(shown), **look}
        result = restore(small, output, arguments.method, arguments, **options)[: len(numbers)]
        return self._psnr(result, numbers) - self.lanczos[np.array(numbers) % self.lap]

    def _psnr(self, result: damaged.Frames, numbers: range) -> NDArray[np.float32]:
        errors = damaged.lumas(result) - self.true_luma[np.array(numbers) % self.lap]
        return 10 * np.log10(255**2 / (np.mean(errors**2, (1, 2)) + 1e-4))


def drift(pan: Pan, output: Path, arguments: argparse.Namespace, **look: Any) -> list[str]:
    """The largest fall and its frame, then the gains over Lanczos there, fresh and carried."""
    gains = pan.run(range(arguments.frames), output, arguments, **look)
    starts = range(SCORED, arguments.frames - SCORED + 1, SCORED)
    fresh = {}
    for place in {start % pan.lap for start in starts}:
        numbers = range(place - WARM_UP, place + SCORED)
        fresh[place] = pan.run(numbers, pan.folder / "fresh.y4m", arguments, **look)[WARM_UP:]
    pairs = {at: (fresh[at % pan.lap].mean(), gains[at : at + SCORED].mean()) for at in starts}
    worst = max(pairs, key=lambda at: pairs[at][0] - pairs[at][1])
    restarted, carried = pairs[worst]
    return [f"{restarted - carried:+.2f}", str(worst), f"{restarted:+.2f}", f"{carried:+.2f}"]


def _middle(still: Path, side: int) -> NDArray[np.uint8]:
    with Image.open(still) as picture:
        x, y = picture.width / 2, picture.height / 2
        half = min(side * REDUCTION / 2, x, y)
        box = x - half, y - half, x + half, y + half
        return np.array(picture.convert("RGB").resize((side, side), Image.Resampling.LANCZOS, box))


def _wrapped(tile: NDArray[np.uint8], move: NDArray[np.float64]) -> NDArray[np.uint8]:
    rolled = np.roll(tile, tuple(-np.floor(move).astype(int)), (0, 1))
    if not (move % 1).any():
        return rolled
    moved = shift(rolled, (*-(move % 1), 0), float, mode="grid-wrap")  # at odd scales
    return moved.round().clip(0, 255).astype(np.uint8)


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("stills", type=Path, nargs="+")
    add("--pan", nargs="+", choices=PANS, default=list(PANS))
    add("--denoise", nargs="+", default=["auto", "0", "0.5", "1"])
    add("--sharpness", nargs="+", default=["0", "1"])
    add("--method", default="fast")
    add("--scale", type=int, choices=(2, 3, 4), default=2)
    add("--weights")
    add("--chroma", default="resample", help="only luma is scored")
    add("--frames", type=int, default=600)
    add("--threads", type=int, default=1)
    add("--keep", type=Path, help="a folder for the long runs")
    arguments = parser.parse_args()
    if arguments.frames < 2 * SCORED:
        parser.error(f"--frames must be at least {2 * SCORED}")
    return arguments


def main() -> None:
    arguments = parse()
    use_threads(arguments.threads)
    print("| Still | Pan | Denoise | Sharpness | Largest fall, dB | At frame | Fresh | Carried |")
    print("|---" * 8 + "|")
    for still, name in product(arguments.stills, arguments.pan):
        with TemporaryDirectory() as folder:
            pan = Pan(still, PANS[name], arguments.scale, Path(folder))
            kept = arguments.keep or pan.folder
            kept.mkdir(parents=True, exist_ok=True)
            for denoise, sharpness in product(arguments.denoise, arguments.sharpness):
                labels = [still.stem[:24], name, denoise, sharpness]
                output = kept / f"{'_'.join(labels)}.y4m"
                cells = drift(pan, output, arguments, denoise=denoise, sharpness=sharpness)
                print(f"| {' | '.join([*labels, *cells])} |", flush=True)


if __name__ == "__main__":
    main()
