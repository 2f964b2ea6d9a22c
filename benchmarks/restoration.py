"""What `vsr upscale` makes of each kind of real damage, from file to file.

    python benchmarks/restoration.py FOOTAGE... [--stills FILE...] [--method fast] [--kind crf30]
    python benchmarks/restoration.py --show NEW.json --against OLD.json

Each cell is the mean gain over FFmpeg's Lanczos, with the worst clip in brackets. Texture and
flicker are ratios to Lanczos's, blockiness is the result's own, and for LPIPS less is better.
Chroma counts only under 50 dB. `damaged_clips.py` defines the kinds and the scores.
"""

import argparse
import json
import sys
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import damaged_clips as damaged
import numpy as np
from cached_cases import Case, Meter, clips_of
from lpips_vgg import lpips
from PIL import Image
from restoration_tables import Record, table
from restoring import restore, use_threads


def meters(arguments: argparse.Namespace, scale: int) -> dict[str, Meter]:
    always: dict[str, Meter] = {
        "psnr": lambda result, truth: damaged.scores(result, truth, scale),
        "texture": lambda result, truth: {"texture": damaged.texture(result, truth)},
    }
    optional: dict[str, Meter] = {"vmaf": damaged.vmaf, "lpips": lpips}
    return always | {name: meter for name, meter in optional.items() if getattr(arguments, name)}


def measure(case: Case, method: str, output: Path, arguments: argparse.Namespace) -> Record:
    scale, truth = case.kind.scale, case.truth
    look = {"denoise": arguments.denoise, "sharpness": arguments.sharpness}
    result = restore(case.input, output, method, arguments, scale=scale, **look)
    if case.kind.interlaced and 2 * len(result) == len(truth):
        # It was taken for progressive, so a viewer sees each frame for the time of both fields.
        result = [frame for frame in result for _ in range(2)]
    record: Record = {"ours": {}, "lanczos": {}}
    for name, meter in meters(arguments, scale).items():
        record["ours"] |= meter(result, truth)
        record["lanczos"] |= case.lanczos_scores(name, meter)
    if arguments.keep:
        index = len(truth) * 3 // 4
        shown = [each[index].to_ndarray(format="rgb24") for each in (case.lanczos, result, truth)]
        Image.fromarray(np.hstack(shown)).save(output.with_suffix(".png"), compress_level=1)
    return record


def measured(arguments: argparse.Namespace, scratch: Path) -> Iterator[Record]:
    cache, frames = arguments.cache or scratch, arguments.frames
    clips = clips_of(arguments.footage, arguments.stills, frames, cache)
    clips = [c for c in clips if any(p in c.name or p == c.group for p in arguments.clip)]
    if not clips:
        sys.exit("no clips: name folders of .mp4 files or --stills, and check --clip")
    for method, name, clip in product(arguments.method, arguments.kind, clips):
        kind = damaged.KINDS[name].at_scale(arguments.scale)
        output = scratch / "result.y4m"
        if arguments.keep:
            output = arguments.keep / Path(method).stem / name / f"{clip.name}.y4m"
            output.parent.mkdir(parents=True, exist_ok=True)
        labels = {"method": method, "kind": name, "group": clip.group, "clip": clip.name}
        case = Case(clip.file(), kind, frames, cache)
        yield labels | {"scale": kind.scale} | measure(case, method, output, arguments)


def read_records(files: list[Path]) -> list[Record]:
    return [record for file in files for record in json.loads(file.read_text("utf-8"))]


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("footage", type=Path, nargs="*")
    add("--stills", type=Path, nargs="+", default=[], help="film these, and two pages of text")
    add("--clip", nargs="+", default=[""], help="parts of names, or `clips` or `sharp`")
    add("--kind", nargs="+", action="extend", choices=damaged.KINDS)
    add("--method", nargs="+", default=["fast"])
    add("--scale", type=int, choices=(2, 3, 4), default=2)
    add("--weights")
    add("--chroma", default="auto")
    add("--denoise", default="auto")
    add("--sharpness", default="0")
    add("--frames", type=int, default=16)
    add("--threads", type=int, default=1)
    add("--vmaf", action="store_true")
    add("--lpips", action="store_true", help="downloads VGG-16")
    add("--cache", type=Path, help="a folder for the truths, the inputs and Lanczos's scores")
    add("--keep", type=Path, help="a folder for results, and pictures of Lanczos, result and truth")
    add("--json", type=Path, help="write each clip's scores here, as they come")
    add("--show", type=Path, nargs="+", help="tabulate these files of scores, and run nothing")
    add("--against", type=Path, nargs="+", help="also tabulate the changes from these")
    arguments = parser.parse_args()
    arguments.kind = arguments.kind or list(damaged.KINDS)
    return arguments


def main() -> None:
    arguments = parse()
    earlier = read_records(arguments.against or [])
    records = [
        each for each in read_records(arguments.show or []) if each["kind"] in arguments.kind
    ]
    if not arguments.show:
        use_threads(arguments.threads)
        with TemporaryDirectory() as scratch:
            for record in measured(arguments, Path(scratch)):
                records.append(record)
                if arguments.json:
                    unfinished = arguments.json.with_suffix(".part")
                    unfinished.write_text(json.dumps(records), "utf-8")
                    unfinished.replace(arguments.json)
    print(*table(records), sep="\n")
    if arguments.against:
        print("\nAgainst the earlier run:\n", *table(records, earlier), sep="\n")


if __name__ == "__main__":
    main()
