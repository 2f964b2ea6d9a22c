"""The flags that choose what a benchmark of restoration runs, and running it from file to file."""

import argparse
import logging
from pathlib import Path
from typing import Any

import cv2
import damaged_clips as damaged
import torch

import vsr


def use_threads(count: int) -> None:
    """And keep vsr's notices out of the tables."""
    torch.set_num_threads(count)
    cv2.setNumThreads(count)
    logging.getLogger("vsr").setLevel(logging.ERROR)


def restore(
    small: Path, output: Path, method: str, arguments: argparse.Namespace, **options: Any
) -> damaged.Frames:
    """`output` should be y4m, which is lossless and costs nothing to write."""
    chosen = {"method": method, "weights": arguments.weights, "chroma": arguments.chroma}
    vsr.upscale(small, output, overwrite=True, **chosen, **options)
    return damaged.read(output)
