"""Puts a larger model's results in the place of the truth.

Most of what a damaged frame lacks cannot be predicted, so the truth gives a gradient that is mostly
noise. A teacher's result holds only the part that can.
"""

import torch

from vsr.data.batches.crops import PlanarExample
from vsr.inference.precision import for_inference
from vsr.inference.streaming import stream_frames
from vsr.inference.strengths import Strengths, denoise_for
from vsr.methods import Frames, Method
from vsr.methods.finishing import ChromaRestorer
from vsr.methods.finishing.consistency import back_projected
from vsr.methods.wrappers.refit import refit
from vsr.ops.left_sited import shifted
from vsr.ops.measures.damage import Damage, measure_damage
from vsr.ops.resize import resize


class Teacher:
    """`method` on the CPU, where shots are made."""

    def __init__(self, method: Method) -> None:
        self.method = for_inference(method, torch.device("cpu"))

    def __call__(self, example: PlanarExample) -> PlanarExample:
        """With luma's target replaced. The chroma stage smooths too much to be a teacher."""
        made = self._stepped(Frames(example.luma[None], None, example.damage[None]))
        return example._replace(true_luma=made.luma[0])

    @torch.no_grad()
    def enlarged(self, stage: ChromaRestorer, clip: Frames) -> Frames:
        """One clip in 4:2:0, with its damage, as a job with that chroma stage would enlarge it."""
        assert clip.chroma is not None and clip.damage is not None
        if self.method.chroma_step:
            siting = self.method.chroma_siting / 2
            made = self._stepped(clip._replace(chroma=shifted(clip.chroma, siting)))
            assert made.chroma is not None
            return made._replace(chroma=shifted(made.chroma, -siting))
        made = self._stepped(clip._replace(chroma=None))
        guide = resize(made.luma[0], (clip.luma.shape[-2], clip.luma.shape[-1]))
        damage = measure_damage(clip.chroma[0], Damage.of(clip.damage[0]).quantiser)
        damage = _strengths_in(clip).applied_to(damage)
        doubled = back_projected(stage(clip.chroma[0], guide, damage), clip.chroma[0], damage)
        height, width = (self.method.scale * side for side in clip.chroma.shape[-2:])
        return made._replace(chroma=refit(doubled, (height, width))[None])

    def _stepped(self, clip: Frames) -> Frames:
        strengths = _strengths_in(clip)
        results = stream_frames(self.method, clip.split(), overlap=False, strengths=strengths)
        return Frames.joined(list(results))


def _strengths_in(clip: Frames) -> Strengths:
    assert clip.damage is not None
    first = Damage.of(clip.damage[0, 0])
    return Strengths(denoise=denoise_for(float(first.noise)) if first.noise_stated else None)
