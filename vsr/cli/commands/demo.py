"""`vsr demo`: see it work, with no file and no network."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

EXAMPLES = """
  vsr demo
  vsr demo somewhere/else
"""


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "folder", nargs="?", type=Path, default=Path("demo"), metavar="DIR", help="default: demo"
    )


def run(arguments: Namespace) -> int:
    from vsr.api.demo import SCALE, demo

    result = demo(arguments.folder)
    print(
        f"Input:        {result.small} (a filmed photograph, with noise, reduced x{SCALE}, MPEG-4)"
    )
    print(f"Upscaled:     {result.upscaled}")
    print(f"Side by side: {result.picture}")
    print(
        f"Luma PSNR:    {result.psnr:.2f} dB against Lanczos's {result.lanczos_psnr:.2f} dB, "
        f"a gain of {result.psnr - result.lanczos_psnr:.2f} dB"
    )
    return 0
