"""From true pictures to the inputs of a trial.

Grey stays grey. RGB under a degradation that only reduces gives 8-bit RGB, as REDS was made.
Anything else gives 8-bit Y, Cb and Cr, in 4:2:0 if the truth is subsampled or a codec is used.
"""

from dataclasses import replace

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from vsr.data.batches.shots import to_float
from vsr.data.stages import Chain, Clip, Degrader, applied, to_bytes
from vsr.inference.finishing import chroma_at
from vsr.media.colour import from_rgb, to_rgb
from vsr.media.picture import Layout, Picture
from vsr.media.read.luma import luma_of
from vsr.media.write.compose import Placement, compose
from vsr.ops.degradation import Degradation


def degraded(
    truth: list[Picture], degrader: Degrader, matrix: int, rng: np.random.Generator
) -> tuple[list[Picture], int]:
    """The inputs for a run of true pictures, and the bytes that their last encode took, or 0."""
    layout, operator = truth[0].layout, degrader.operator
    if layout.rgb and isinstance(degrader, Chain) and not degrader.stages:
        return [_reduced_rgb(picture, operator, matrix) for picture in truth], 0
    luma, chroma = to_float(np.stack([luma_of(picture) for picture in truth])), None
    if layout.subsampling is not None:
        chroma = torch.stack([_chroma(picture, operator.scale) for picture in truth])
    clip = applied(degrader, Clip(luma, chroma), rng)
    pictures = [_picture(clip, index, layout.full_range) for index in range(len(truth))]
    return pictures, clip.coded_bytes or 0


def _reduced_rgb(picture: Picture, operator: Degradation, matrix: int) -> Picture:
    planes = torch.from_numpy(to_rgb(picture, matrix)).permute(2, 0, 1) / 255
    return from_rgb(to_bytes(operator(planes)).permute(1, 2, 0).numpy(), 8)


def _chroma(picture: Picture, scale: int) -> Tensor:
    """At luma's size if it is stored so. Otherwise 4:2:0, padded so that it can be reduced."""
    if picture.layout.subsampling == (1, 1):
        return torch.from_numpy(picture.unit_chroma())
    chroma = chroma_at(2, picture, torch.device("cpu"))
    below, right = (-side % scale for side in chroma.shape[1:])
    return functional.pad(chroma, (0, right, 0, below), mode="replicate")


def _picture(clip: Clip, index: int, full_range: bool) -> Picture:
    """One frame, with what a reader would know of it."""
    grey = Picture(
        to_bytes(clip.luma[index, 0]).numpy(),
        (),
        None,
        Layout(full_range=full_range, subsampling=None, siting=(0, 0)),
        quantiser=clip.quantisers[index] if clip.quantisers else None,
        field=(clip.fields[index] if clip.fields else 0, 0),
    )
    if clip.chroma is None:
        return grey
    steps = (1, 1) if clip.chroma.shape[-2:] == grey.size else (2, 2)
    layout, whole = replace(grey.layout, subsampling=steps), Placement(grey.size, grey.size)
    return compose(grey.unit_luma()[0], grey, layout, whole, clip.chroma[index].numpy())
