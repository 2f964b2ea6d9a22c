"""What restoring costs: `vsr upscale` from an H.264 file to y4m, against release 1's weights.

python benchmarks/restoration_speed.py CLIP
"""

import argparse
import logging
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import damaged_clips as damaged
from timing import best_seconds, machine

import vsr

CONTENDERS: dict[str, dict[str, Any]] = {
    "general-v1": {"weights": "general-v1"},
    "--chroma resample": {"chroma": "resample"},
    "default": {},
    "--sharpness 1": {"sharpness": 1},
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clip", type=Path, help="it is encoded at its own size, and doubled")
    parser.add_argument("--frames", type=int, default=24)
    arguments = parser.parse_args()
    logging.getLogger("vsr").setLevel(logging.ERROR)
    kind = damaged.KINDS["x1_crf34"]
    truth = damaged.truth_of(arguments.clip, kind, arguments.frames)
    with tempfile.TemporaryDirectory() as folder:
        damaged.write_damaged(truth, kind, small := Path(folder, "small.mkv"))
        run = partial(vsr.upscale, small, Path(folder, "out.y4m"), method="fast", overwrite=True)
        seconds = best_seconds({k: partial(run, **each) for k, each in CONTENDERS.items()}, 3)
    print(f"{truth[0].width}x{truth[0].height}, {machine()}")
    for name, taken in seconds.items():
        print(f"{name}: {1000 * taken / len(truth):.0f} ms, {taken / seconds['general-v1']:.2f}x")


if __name__ == "__main__":
    main()
