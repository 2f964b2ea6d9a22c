"""Runs the stages that follow a method on pictures of any size, subsampling, siting and depth."""

from dataclasses import dataclass

import torch
from torch import Tensor

from vsr.inference.memory.guards import guarded_networks
from vsr.inference.strengths import AUTOMATIC, Strengths
from vsr.inference.transfers import download, upload
from vsr.media.picture import Layout, Picture, Plane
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


class Finisher:
    """The stages of `finishing` on one device."""

    def __init__(self, finishing: FinishingPlan, device: torch.device, tile: int | None) -> None:
        self.finishing, self.device = finishing, device
        self.chroma, self.sharpener = (
            stage and guarded_networks(stage, device, tile)
            for stage in (finishing.chroma, finishing.sharpener)
        )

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
        crisp = self.sharpener(doubled, small[None], damage)
        change = self.finishing.sharpness * (crisp - doubled)[0]
        if change.shape == luma.shape:
            return luma + change
        result = luma + resize(change, (luma.shape[-2], luma.shape[-1]))
        return within_neighbours(result, luma, max(luma.shape[-1] // small.shape[-1], 1))

    @torch.no_grad()
    def restored_chroma(
        self, luma: Tensor, picture: Picture, layout: Layout, placement: Placement
    ) -> Plane | None:
        """The output's chroma `[2, h, w]` on the scale of `UNIT_CHROMA`, or None to resample it.

        `luma` is the method's result for `picture`, at any size.
        """
        steps, new_steps = picture.layout.subsampling, layout.subsampling
        if self.chroma is None or steps is None or new_steps is None:
            return None
        chroma = upload(torch.from_numpy(picture.unit_chroma()), self.device)
        sizes = layout.chroma_size(placement.size)
        to_guide, to_output = [], []
        for axis, (own, placed) in enumerate(zip(picture.size, placement.size, strict=True)):
            # The stage answers on a grid of half the chroma's spacing, with the same siting.
            fine = _Grid(2 * chroma.shape[1 + axis], steps[axis] / 2, picture.layout.siting[axis])
            result = _Grid(luma.shape[1 + axis], own / luma.shape[1 + axis], 0)
            pixel = own / placed
            output = _Grid(sizes[axis], new_steps[axis] * pixel, layout.siting[axis] * pixel)
            to_guide.append(result.sampled_at(fine, BICUBIC))
            to_output.append(fine.sampled_at(output, LANCZOS))
        damage = self.finishing.strengths.told(
            measure_damage(chroma[None], self.quantiser_of(picture))
        )
        doubled = self.chroma(chroma[None], resample(luma[None], *to_guide), damage)
        return download(resample(doubled[0], *to_output)).numpy()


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
