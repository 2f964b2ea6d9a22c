"""The cost of parsing HEVC streams, as a multiple of what one thread of PyAV needs to decode them.

python benchmarks/hevc_parsing.py streams/
"""

import time
from argparse import ArgumentParser
from collections.abc import Callable
from pathlib import Path
from statistics import median

import av

from vsr.hevc.errors import UnsupportedStream
from vsr.hevc.files import read_pictures

REPEATS = 3


def parse(path: Path) -> None:
    for _ in read_pictures(path):
        pass


def decode(path: Path) -> None:
    with av.open(str(path)) as container:
        container.streams.video[0].codec_context.thread_count = 1
        for _ in container.decode(video=0):
            pass


def seconds(work: Callable[[Path], None], path: Path) -> float:
    started = time.process_time()
    work(path)
    return time.process_time() - started


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds .hevc files")
    ratios = []
    for path in sorted(parser.parse_args().folder.glob("*.hevc")):
        try:
            rounds = [(seconds(parse, path), seconds(decode, path)) for _ in range(REPEATS)]
        except UnsupportedStream as error:
            print(error)
            continue
        parsing, decoding = map(min, zip(*rounds, strict=True))
        ratios.append(parsing / decoding)
        print(f"{path.name:45} {1000 * parsing:7.1f} ms  {ratios[-1]:5.2f}x")
    print(f"{len(ratios)} streams: median {median(ratios):.2f}x, worst {max(ratios):.2f}x")


if __name__ == "__main__":
    main()
