"""What `vsr upscale` makes of each kind of real damage, beside release 1, from file to file.

    python benchmarks/restoration.py FOOTAGE... [--method quality] [--kind crf30] [--scale 4]

Each cell is a mean over the clips, of the gain over FFmpeg's Lanczos, with the least gain of a clip
in brackets. `damaged_clips.py` defines the kinds and the scores.
"""

import argparse
import logging
import tempfile
from collections import defaultdict
from pathlib import Path
from statistics import fmean
from typing import Any

import damaged_clips as damaged

import vsr
from vsr.catalog.shipped import shipped_weights
from vsr.hevc.quantiser import estimate_qp

LOOK_KIND = "crf30"
RELEASE_1 = "fast", "quality"
Scores = dict[str, float]


def release_1(method: str, file: Path, scale: int) -> dict[str, Any]:
    """The options that repeat release 1's default: the band of the file's QP, or its `general`."""
    weights, qp = (
        [each for each in shipped_weights(method) if each.scale == max(scale, 2)],
        estimate_qp(file),
    )
    bands = [w.name for w in weights if w.band and qp and w.band[0] <= round(qp) <= w.band[1]]
    replaced = [each.name for each in weights if each.name == "general-v1"]
    return {"weights": [*bands, *replaced, "general"][0], "chroma": "resample"}


def clip_scores(
    clip: Path, name: str, arguments: argparse.Namespace, folder: Path
) -> dict[str, Scores]:
    """Each contender's scores on one clip with one kind of damage."""
    kind, method = damaged.KINDS[name].at_scale(arguments.scale), arguments.method
    small, output = folder / "small.mkv", folder / "result.y4m"
    truth = damaged.truth_of(clip, kind, arguments.frames)
    damaged.write_damaged(truth, kind, small)
    contenders: dict[str, dict[str, Any]] = {"default": {}}
    if method in RELEASE_1:
        contenders = {"release 1": release_1(method, small, kind.scale), **contenders}
    if name == LOOK_KIND and method == "fast":
        contenders["--sharpness 1"] = {"sharpness": 1}
    results = {"Lanczos": damaged.lanczos(small, kind.scale)}
    for label, options in contenders.items():
        vsr.upscale(small, output, scale=kind.scale, method=method, overwrite=True, **options)
        results[label] = damaged.read(output)
    return {
        label: damaged.scores(result, truth, kind.scale)
        | (damaged.vmaf(result, truth) if name == LOOK_KIND else {})
        for label, result in results.items()
    }


def row(ours: list[Scores], lanczos: list[Scores]) -> str:
    def gains(key: str) -> list[float]:
        return [a[key] - b[key] for a, b in zip(ours, lanczos, strict=True)]

    cells = [f"{fmean(gains(key)):+.2f} ({min(gains(key)):+.2f})" for key in ("luma", "chroma")]
    cells.append(f"{fmean(each['blockiness'] for each in ours):.2f}")
    cells.append(
        f"{fmean(a['flicker'] / b['flicker'] for a, b in zip(ours, lanczos, strict=True)):.2f}"
    )
    cells += [f"{fmean(gains(key)):+.1f}" if key in ours[0] else "" for key in ("vmaf", "neg")]
    return " | ".join(cells)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("footage", type=Path, nargs="+")
    parser.add_argument("--method", default="fast")
    parser.add_argument("--kind", action="append", choices=damaged.KINDS)
    parser.add_argument("--scale", type=int, choices=(2, 3, 4), default=2)
    parser.add_argument("--frames", type=int, default=16)
    arguments = parser.parse_args()
    logging.getLogger("vsr").setLevel(logging.ERROR)
    clips = [clip for folder in arguments.footage for clip in sorted(folder.glob("*.mp4"))]
    print("| Kind | | Luma, dB | Chroma, dB | Blockiness | Flicker | VMAF | VMAF-NEG |")
    print("|---" * 8 + "|")
    with tempfile.TemporaryDirectory() as folder:
        for name in arguments.kind or damaged.KINDS:
            found: dict[str, list[Scores]] = defaultdict(list)
            for clip in clips:
                each = clip_scores(clip, name, arguments, Path(folder))
                for label, scores in each.items():
                    found[label].append(scores)
            for label, rows in found.items():
                print(f"| `{name}` | {label} | {row(rows, found['Lanczos'])} |", flush=True)


if __name__ == "__main__":
    main()
