"""Runs the stages that follow a method on pictures of any size, subsampling, siting and depth."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from vsr.inference.memory.guards import guarded_networks, tile_pixels
from vsr.inference.memory.tiles import Area, areas, pieced_together
from vsr.inference.strengths import AUTOMATIC, Strengths
from vsr.inference.transfers import upload
from vsr.media.colour import BT601
from vsr.media.picture import UNIT_CHROMA, Layout, Picture
from vsr.media.write.compose import Placement
from vsr.methods.finishing import ChromaRestorer, Sharpener
from vsr.methods.finishing.sharpener import within_neighbours
from vsr.methods.wrappers.refit import refit
from vsr.ops.measures.damage import Damage, measure_damage
from vsr.ops.resampling.banded import Sampling, resample
from vsr.ops.resampling.kernels import BICUBIC, LANCZOS, Kernel, stretched
from vsr.ops.resize import resize


@dataclass(frozen=True)
class FinishingPlan:
    """What a job does besides running its method. By default, nothing."""

    strengths: Strengths = AUTOMATIC
    #: The QP of pictures that do not state their own.
    quantiser: float | None = None
    chroma: ChromaRestorer | None = None
    sharpener: Sharpener | None = None
    sharpness: float = 0.0
    #: Whether 4:2:0 pictures get the chroma that the method itself has enlarged.
    own_chroma: bool = False
    #: Whether every picture does, from a method that takes RGB.
    rgb_chroma: bool = False
    #: Between the source's planes and RGB.
    matrix: int = BT601


class Finisher:
    """The stages of `finishing` on one device."""

    def __init__(self, finishing: FinishingPlan, device: torch.device, tile: int | None) -> None:
        self.finishing, self.device = finishing, device
        self.chroma = finishing.chroma and guarded_networks(finishing.chroma, device, tile)
        self.sharpener = finishing.sharpener and guarded_networks(finishing.sharpener, device, tile)

    def quantiser_of(self, picture: Picture) -> float:
        """The picture's QP, or 0 if nothing says it."""
        return picture.quantiser or self.finishing.quantiser or 0.0

    @torch.no_grad()
    def finished_luma(self, luma: Tensor, picture: Picture) -> Tensor:
        """A method's `[1, H, W]` result for `picture`, with the sharpness and grain asked for."""
        strengths = self.finishing.strengths
        if self.sharpener is None and strengths.denoise is None:
            return luma
        small = upload(torch.from_numpy(picture.unit_luma()), self.device)
        damage = measure_damage(small[None], self.quantiser_of(picture))
        result = self._sharpened(luma, small, damage)
        if strengths.denoise is None:
            return result
        return result + _grain(luma, small, damage.noise, strengths.told(damage).noise)

    def _sharpened(self, luma: Tensor, small: Tensor, damage: Damage) -> Tensor:
        if self.sharpener is None:
            return luma
        # The stage is for twice the input's size; at another size only its change is resized.
        doubled = refit(luma, (2 * small.shape[-2], 2 * small.shape[-1]))[None]
        crisp = self._in_tiles(self.sharpener, doubled, small[None], damage)
        change = self.finishing.sharpness * (crisp - doubled)[0]
        if change.shape == luma.shape:
            return luma + change
        result = luma + resize(change, (luma.shape[-2], luma.shape[-1]))
        return within_neighbours(result, luma, max(luma.shape[-1] // small.shape[-1], 1))

    @torch.no_grad()
    def restored_chroma(
        self,
        lumas: Tensor,
        pictures: Sequence[Picture],
        layout: Layout,
        placement: Placement,
        own: Tensor | None = None,
    ) -> Tensor | None:
        """The output's chroma `[N, 2, h, w]` on the scale of `UNIT_CHROMA`, or None to resample it.

        `pictures` have one size and layout. `lumas` are the method's results for them, at any size,
        and `own` any chroma that the method has enlarged from `centred_chroma`.
        """
        picture = pictures[0]
        steps = picture.layout.subsampling
        if steps is None or layout.subsampling is None:
            return None
        if own is not None and self.finishing.own_chroma and steps == (2, 2):
            scale = own.shape[-1] // picture.layout.chroma_size(picture.size)[1]
            chroma, grids = own, [_Grid(length, 2 / scale, 0) for length in own.shape[-2:]]
        elif own is not None and self.finishing.rgb_chroma:
            sides = zip(own.shape[-2:], picture.size, strict=True)
            chroma, grids = own, [_Grid(length, side / length, 0) for length, side in sides]
        elif self.chroma is not None:
            chroma, grids = self._doubled_chroma(self.chroma, lumas, pictures)
        else:
            return None
        to_output = []
        for axis, length in enumerate(layout.chroma_size(placement.size)):
            pixel = picture.size[axis] / placement.size[axis]
            output = _Grid(length, layout.subsampling[axis] * pixel, layout.siting[axis] * pixel)
            to_output.append(grids[axis].sampled_at(output, LANCZOS))
        return resample(chroma, *to_output)

    def _doubled_chroma(
        self, stage: ChromaRestorer, lumas: Tensor, pictures: Sequence[Picture]
    ) -> tuple[Tensor, list["_Grid"]]:
        """The stage answers on a grid of half the chroma's spacing, with the same siting."""
        picture, planes = pictures[0], np.stack([each.unit_chroma() for each in pictures])
        chroma = upload(torch.from_numpy(planes), self.device)
        grids = [_Grid(2 * own.length, own.spacing / 2, own.offset) for own in _grids_of(picture)]
        to_guide = (
            _Grid(length, side / length, 0).sampled_at(fine, BICUBIC)
            for length, side, fine in zip(lumas.shape[-2:], picture.size, grids, strict=True)
        )
        quantisers = torch.tensor([float(self.quantiser_of(each)) for each in pictures])
        damage = measure_damage(chroma, upload(quantisers, self.device))
        told = self.finishing.strengths.told(damage)
        return self._in_tiles(stage, chroma, resample(lumas, *to_guide), told), grids

    def _in_tiles(
        self, stage: ChromaRestorer | Sharpener, frames: Tensor, guide: Tensor, damage: Damage
    ) -> Tensor:
        """`stage(frames, guide, damage)`. The damage is that of the smaller of the two."""

        def run(area: Area) -> list[Tensor]:
            return [
                stage(area.cut_from(frames), area.cut_from(guide), damage.cropped(*area.corner))
            ]

        height, width = min(frames.shape[-2:], guide.shape[-2:])
        tiles = areas((height, width), tile_pixels((height, width), self.device) // 4)
        (result,) = pieced_together(tiles, stage.halo, run)
        assert result is not None
        return result


def centred_chroma(picture: Picture, device: torch.device) -> Tensor:
    """Any picture's chroma `[2, h, w]`, with a sample in the centre of each 2x2 block of luma."""
    return _chroma_on([_Grid(-(-side // 2), 2, 0) for side in picture.size], picture, device)


def full_chroma(picture: Picture) -> Tensor:
    """Any picture's chroma `[2, H, W]` on luma's pixel centres, on the CPU."""
    return _chroma_on([_Grid(side, 1, 0) for side in picture.size], picture, torch.device("cpu"))


def _chroma_on(wanted: list["_Grid"], picture: Picture, device: torch.device) -> Tensor:
    if picture.layout.subsampling is None:
        return torch.full((2, *(grid.length for grid in wanted)), UNIT_CHROMA.zero, device=device)
    chroma = upload(torch.from_numpy(picture.unit_chroma()), device)
    pairs = zip(_grids_of(picture), wanted, strict=True)
    return resample(chroma, *(own.sampled_at(grid, LANCZOS) for own, grid in pairs))


def _grids_of(picture: Picture) -> list["_Grid"]:
    """Where its chroma lies, down and across."""
    layout = picture.layout
    axes = layout.chroma_size(picture.size), layout.subsampling or (1, 1), layout.siting
    return [_Grid(*axis) for axis in zip(*axes, strict=True)]


def _grain(result: Tensor, small: Tensor, noise: Tensor, unwanted: Tensor) -> Tensor:
    """What a method took from `small`, as far as that is noise that the user wants to keep.

    A network that is told of no noise still removes half of what it sees.
    """
    removed = small - resize(result, (small.shape[-2], small.shape[-1]))
    is_noise = (noise.square() / (255**2 * removed.square().mean() + 1e-6)).clamp(max=1)
    wanted = (1 - unwanted / (noise + 1e-6)).clamp(min=0)
    return resize(removed * is_noise * wanted, (result.shape[-2], result.shape[-1]))


@dataclass(frozen=True)
class _Grid:
    """Along one axis, sample `i` lies `(i + 0.5) * spacing + offset` input pixels from the edge."""

    length: int
    spacing: float
    offset: float

    def sampled_at(self, other: "_Grid", kernel: Kernel) -> Sampling:
        step = other.spacing / self.spacing
        first = (other.spacing / 2 + other.offset - self.offset) / self.spacing - 0.5
        widened = stretched(kernel, step) if step > 1 else kernel
        return Sampling(self.length, other.length, first, step, widened)
