"""The weights of `fast` at x2 against the input's quantiser, and which ones `vsr upscale` picks.

python benchmarks/qp_bands.py cif/
"""

from argparse import ArgumentParser
from collections import Counter
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory

import numpy as np
import torch

from vsr.api.config.degradations import degradation_entry
from vsr.api.config.shipped import GENERAL, choose_shipped, shipped_weights
from vsr.api.load import load
from vsr.data.batches.shots import to_float
from vsr.data.sets.footage import survey
from vsr.data.stages import to_bytes
from vsr.evaluation.metrics import psnr
from vsr.inference.precision import for_inference
from vsr.inference.streaming import Window, windows
from vsr.media.read.luma import Luma
from vsr.media.roundtrip import decode, encode
from vsr.methods import Method
from vsr.ops.degradation import Degradation

CPU = torch.device("cpu")
INPUTS = [
    *(f"{codec}:qp={qp}" for qp in (10, 25, 35) for codec in ("h264", "hevc")),
    *("h264:crf=12", "h264:crf=18", "h264:crf=23", "h264:crf=28", "h264:crf=33"),
    *("hevc:crf=22", "hevc:crf=28"),
]


def coded(truth: Luma, spec: str) -> tuple[Luma, str]:
    """The decoded half-size clip, and the weights that its file would get."""
    entry = degradation_entry(spec)
    small = to_bytes(Degradation.resizing(2)(to_float(truth)))[:, 0].numpy()
    packets = encode(small, entry["codec"], crf=entry["crf"], qp=entry["qp"])
    with TemporaryDirectory() as folder:
        (path := Path(folder, f"clip.{entry['codec']}")).write_bytes(b"".join(packets))
        picked = choose_shipped("fast", 2, source=path)[0].name
    decoded = np.stack([plane for _, plane in decode(packets, entry["codec"])])
    return decoded[:, : small.shape[1], : small.shape[2]], picked


def score(method: Method, prepared: list[Window], truth: Luma) -> float:
    state, scores = None, []
    for window, frame in zip(prepared, truth, strict=True):
        enlarged, state = method(
            window.frames, window.flows, None if window.starts_scene else state
        )
        scores.append(psnr(to_bytes(enlarged[0, 0, 0]).numpy(), frame))
    return fmean(scores)


@torch.no_grad()
def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="true clips")
    parser.add_argument("--input", nargs="+", default=INPUTS, metavar="DEGRADATION")
    parser.add_argument("--side", type=int, default=4096, help="crop each clip to at most this")
    options = parser.parse_args()
    clips = [
        clip.read()[
            :, : min(clip.height // 2 * 2, options.side), : min(clip.width // 2 * 2, options.side)
        ]
        for clip in survey([options.folder]).footage
    ]
    bands = [each.name for each in shipped_weights("fast") if each.band and each.scale == 2]
    methods = {
        name: for_inference(load("fast", scale=2, weights=name), CPU) for name in [GENERAL, *bands]
    }
    print("PSNR of general, then gains in dB:", *bands, "picked (least over the clips)", sep=" | ")
    for spec in options.input:
        scores, picks = [], []
        for truth in clips:
            frames, picked = coded(truth, spec)
            prepared = list(windows(methods[GENERAL], to_float(frames), device=CPU))
            scores.append({name: score(each, prepared, truth) for name, each in methods.items()})
            picks.append(picked)
        gains = (fmean(each[name] - each[GENERAL] for each in scores) for name in bands)
        chosen = [each[name] - each[GENERAL] for each, name in zip(scores, picks, strict=True)]
        print(
            f"{spec:12} {fmean(each[GENERAL] for each in scores):.2f}",
            *(f"{gain:+.3f}" for gain in gains),
            f"{fmean(chosen):+.3f} ({min(chosen):+.3f}) {dict(Counter(picks))}",
            sep=" | ",
            flush=True,
        )


if __name__ == "__main__":
    main()
