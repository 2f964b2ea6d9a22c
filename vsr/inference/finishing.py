"""Runs the stages that follow a method on pictures of any size, subsampling, siting and depth."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import torch
from torch import Tensor

from vsr.inference.memory.guards import guarded_networks, tile_pixels
from vsr.inference.strengths import AUTOMATIC, Strengths, denoise_for
from vsr.inference.transfers import chroma_on, luma_on, upload
from vsr.media.colour import BT601
from vsr.media.picture import UNIT_CHROMA, Layout, Picture
from vsr.media.write.compose import Placement
from vsr.methods.finishing import ChromaRestorer, SameSizeStage, Sharpener
from vsr.methods.finishing.consistency import (
    back_projected,
    back_projected_gently,
    held_luma,
    soundness,
)
from vsr.methods.finishing.sharpener import within_neighbours
from vsr.methods.wrappers.refit import refit
from vsr.ops.measures.damage import Damage, measure_damage
from vsr.ops.resampling.banded import Sampling, resample
from vsr.ops.resampling.kernels import BICUBIC, LANCZOS, Kernel, stretched
from vsr.ops.resize import resize
from vsr.ops.tiles import Area, areas, stitched

_PLAIN_IN_FIELDS = 0.5  # in one of them, fine texture looks like noise or like jaggies
_MOST_PLAIN = 0.8  # the share of Lanczos in a method's own chroma, where the input's is sound


@dataclass(frozen=True)
class FinishingPlan:
    """What a job does besides running its method. By default, nothing."""

    #: Those that the user asked for.
    strengths: Strengths = AUTOMATIC
    #: In levels, of a video that was found to have next to none.
    measured_noise: float | None = None
    #: Whether luma is held to the input, since the video has no noise to remove.
    holds_luma: bool = False
    #: Whether deinterlaced luma is drawn towards Lanczos's, since the method judges by one frame.
    doubts_fields: bool = False
    #: The QP of pictures that do not state their own.
    quantiser: float | None = None
    chroma: ChromaRestorer | None = None
    sharpener: Sharpener | None = None
    sharpness: float = 0.0
    #: The method's `chroma_step`, if the chroma that it has enlarged is to be used.
    own_chroma: int | None = None
    #: And its `chroma_siting`.
    own_siting: float = 0.0
    #: Whether restored chroma is held to a sound input, as that of the shipped weights needs.
    holds_chroma: bool = False
    #: Whether a method's own chroma is back-projected instead, as it can be if it has a memory.
    projects_chroma: bool = False
    #: At the input's own size, what corrects chroma with the result of `chroma`.
    same_size: SameSizeStage | None = None
    #: Whether chroma is averaged over time before it is restored, as a tape's needs.
    averages_chroma: bool = False
    #: By how many pixels the chroma that is restored lies too far to the right.
    chroma_delay: float = 0.0
    #: Between the source's planes and RGB.
    matrix: int = BT601

    @property
    def conditioning(self) -> Strengths:
        """What the networks are conditioned on: `strengths`, with any noise that was measured."""
        if self.measured_noise is None:
            return self.strengths
        return replace(self.strengths, denoise=denoise_for(self.measured_noise))


class Finisher:
    """The stages of `finishing` on one device."""

    def __init__(self, finishing: FinishingPlan, device: torch.device, tile: int | None) -> None:
        self.finishing, self.device = finishing, device
        self.chroma = finishing.chroma and guarded_networks(finishing.chroma, device, tile)
        self.sharpener = finishing.sharpener and guarded_networks(finishing.sharpener, device, tile)
        self.same_size = finishing.same_size and guarded_networks(finishing.same_size, device, tile)

    def quantiser_of(self, picture: Picture) -> float:
        """The picture's QP, or 0 if nothing says it."""
        return picture.quantiser or self.finishing.quantiser or 0.0

    def aligned(self, picture: Picture) -> Picture:
        """With its chroma sited where it belongs, so that resampling takes the delay out."""
        down, right = picture.layout.siting
        siting = down, right - self.finishing.chroma_delay
        return replace(picture, layout=replace(picture.layout, siting=siting))

    @torch.no_grad()
    def finished_luma(self, lumas: Tensor, pictures: Sequence[Picture]) -> Tensor:
        """A method's `[N, 1, H, W]` results, with the sharpness and grain asked for.

        `pictures` have one size and layout, and either all or none are made from fields.
        """
        strengths, is_field = self.finishing.strengths, any(pictures[0].field)
        if self.finishing.doubts_fields and is_field:
            plain = resize(luma_on(self.device, pictures), _size(lumas), LANCZOS)
            lumas = lumas.lerp(plain, _PLAIN_IN_FIELDS)
        holds = self.finishing.holds_luma and not is_field
        if self.sharpener is None and strengths.denoise is None and not holds:
            return lumas
        small = luma_on(self.device, pictures)
        damage = measure_damage(small, self._quantisers_of(pictures))
        if holds:
            lumas = held_luma(lumas, small, damage)
        result = self._sharpened(lumas, small, damage)
        if strengths.denoise is None:
            return result
        return result + _grain(lumas, small, damage.noise, strengths.applied_to(damage).noise)

    def _sharpened(self, lumas: Tensor, small: Tensor, damage: Damage) -> Tensor:
        if self.sharpener is None:
            return lumas
        # The stage is for twice the input's size; at another size only its change is resized.
        doubled = refit(lumas, (2 * small.shape[-2], 2 * small.shape[-1]))
        crisp = self._in_tiles(self.sharpener, doubled, small, damage)
        change = self.finishing.sharpness * (crisp - doubled)
        if change.shape == lumas.shape:
            return lumas + change
        result = lumas + resize(change, _size(lumas))
        return within_neighbours(result, lumas, max(lumas.shape[-1] // small.shape[-1], 1))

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
        and `own` any chroma that the method has enlarged from `chroma_at`.
        """
        pictures = list(map(self.aligned, pictures))
        picture = pictures[0]
        steps = picture.layout.subsampling
        if steps is None or layout.subsampling is None:
            return None
        output = []
        for axis, length in enumerate(layout.chroma_size(placement.size)):
            pixel = picture.size[axis] / placement.size[axis]
            spacing, offset = layout.subsampling[axis] * pixel, layout.siting[axis] * pixel
            output.append(_Grid(length, spacing, offset))
        step = self.finishing.own_chroma
        if own is not None and step and (step == 1 or steps == (step, step)):
            return self._own_chroma(own, step, pictures, output)
        if self.chroma is None:
            return None
        return _sampled(*self._doubled_chroma(self.chroma, lumas, pictures), output)

    def _own_chroma(
        self, own: Tensor, step: int, pictures: Sequence[Picture], output: list["_Grid"]
    ) -> Tensor:
        scale = own.shape[-1] // math.ceil(pictures[0].size[1] / step)
        offsets = 0, self.finishing.own_siting / scale
        grids = [_Grid(own.shape[axis], step / scale, offsets[axis]) for axis in (-2, -1)]
        if self.finishing.projects_chroma:
            given = self._chroma_at(step, pictures)
            own = back_projected_gently(own, given, self._damage_of(given, pictures))
        if not self.finishing.holds_chroma:
            return _sampled(own, grids, output)
        chroma = chroma_on(self.device, pictures)
        plain = _sampled(chroma, _grids_of(pictures[0]), output)
        if scale == 1:  # a good input must not be resampled there and back
            return plain + _sampled(own - self._chroma_at(step, pictures), grids, output)
        share = _MOST_PLAIN * soundness(chroma, self._damage_of(chroma, pictures))
        return plain.lerp_(_sampled(own, grids, output), 1 - share)

    def _chroma_at(self, step: int, pictures: Sequence[Picture]) -> Tensor:
        siting = self.finishing.own_siting
        return torch.stack([chroma_at(step, each, self.device, siting) for each in pictures])

    def _damage_of(self, chroma: Tensor, pictures: Sequence[Picture]) -> Damage:
        measured = measure_damage(chroma, self._quantisers_of(pictures))
        return self.finishing.conditioning.applied_to(measured)

    def _quantisers_of(self, pictures: Sequence[Picture]) -> Tensor:
        quantisers = [float(self.quantiser_of(each)) for each in pictures]
        return upload(torch.tensor(quantisers), self.device)

    def _doubled_chroma(
        self, stage: ChromaRestorer, lumas: Tensor, pictures: Sequence[Picture]
    ) -> tuple[Tensor, list["_Grid"]]:
        """The stage answers on a grid of half the chroma's spacing, with the same siting."""
        picture, chroma = pictures[0], chroma_on(self.device, pictures)
        grids = [_Grid(2 * own.length, own.spacing / 2, own.offset) for own in _grids_of(picture)]
        to_guide = (
            _Grid(length, side / length, 0).sampled_at(fine, BICUBIC)
            for length, side, fine in zip(lumas.shape[-2:], picture.size, grids, strict=True)
        )
        damage = self._damage_of(chroma, pictures)
        doubled = self._in_tiles(stage, chroma, resample(lumas, *to_guide), damage)
        if self.finishing.holds_chroma:
            doubled = back_projected(doubled, chroma, damage)
        if self.same_size is None:
            return doubled, grids
        return self._in_tiles(self.same_size, doubled, chroma, damage), _grids_of(picture)

    def _in_tiles(
        self,
        stage: ChromaRestorer | Sharpener | SameSizeStage,
        frames: Tensor,
        guide: Tensor,
        damage: Damage,
    ) -> Tensor:
        """`stage(frames, guide, damage)`. The damage is that of the smaller of the two."""

        def run(area: Area) -> list[Tensor]:
            return [
                stage(area.cut_from(frames), area.cut_from(guide), damage.cropped(*area.corner))
            ]

        height, width = min(frames.shape[-2:], guide.shape[-2:])
        tiles = areas((height, width), tile_pixels((height, width), self.device) // 4)
        return stitched(tiles, stage.halo, run)[0]


def chroma_at(step: int, picture: Picture, device: torch.device, siting: float = 0.0) -> Tensor:
    """Any picture's chroma `[2, h, w]`, `siting` right of the centres of blocks of side `step`."""
    axes = zip(picture.size, (0, siting), strict=True)
    wanted = [_Grid(math.ceil(side / step), step, offset) for side, offset in axes]
    if picture.layout.subsampling is None:
        return torch.full((2, *(grid.length for grid in wanted)), UNIT_CHROMA.zero, device=device)
    return _sampled(chroma_on(device, [picture])[0], _grids_of(picture), wanted)


def _size(planes: Tensor) -> tuple[int, int]:
    return planes.shape[-2], planes.shape[-1]


def _sampled(planes: Tensor, grids: list["_Grid"], wanted: list["_Grid"]) -> Tensor:
    if grids == wanted:
        return planes
    pairs = zip(grids, wanted, strict=True)
    return resample(planes, *(own.sampled_at(grid, LANCZOS) for own, grid in pairs))


def _grids_of(picture: Picture) -> list["_Grid"]:
    """Where its chroma lies, down and across."""
    layout = picture.layout
    axes = layout.chroma_size(picture.size), layout.subsampling or (1, 1), layout.siting
    return [_Grid(*axis) for axis in zip(*axes, strict=True)]


def _grain(result: Tensor, small: Tensor, noise: Tensor, unwanted: Tensor) -> Tensor:
    """What a method took from `small`, as far as that is noise that the user wants to keep.

    A network that is told of no noise still removes half of what it sees.
    """
    removed = small - resize(result, _size(small))
    is_noise = (noise.square() / (255**2 * removed.square().mean((1, 2, 3)) + 1e-6)).clamp(max=1)
    wanted = (1 - unwanted / (noise + 1e-6)).clamp(min=0)
    return resize(removed * (is_noise * wanted).view(-1, 1, 1, 1), _size(result))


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
