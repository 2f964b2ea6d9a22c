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
from vsr.methods.wrappers.refit import refit
from vsr.ops.measures.damage import Damage, measure_damage
from vsr.ops.resize import resize


class Teacher:
    """`method` for luma and the chroma stage, on the CPU, where shots are made."""

    def __init__(self, method: Method, chroma: ChromaRestorer) -> None:
        cpu = torch.device("cpu")
        self.method, self.chroma = for_inference(method, cpu), for_inference(chroma, cpu)

    def __call__(self, example: PlanarExample) -> PlanarExample:
        made = self.enlarged(Frames(example.luma[None], example.chroma[None], example.damage[None]))
        assert made.chroma is not None
        return example._replace(true_luma=made.luma[0], true_chroma=made.chroma[0])

    @torch.no_grad()
    def enlarged(self, clip: Frames) -> Frames:
        """One clip in 4:2:0, with its damage, as a job would enlarge it."""
        assert clip.chroma is not None and clip.damage is not None
        known, method = Damage.of(clip.damage[0]), self.method
        stated = float(known.noise[0]) if known.noise_stated[0] else None
        strengths = Strengths(denoise=None if stated is None else denoise_for(stated))
        given = clip if method.chroma_step else clip._replace(chroma=None)
        results = stream_frames(method, given.split(), overlap=False, strengths=strengths)
        made = Frames.joined(list(results))
        if made.chroma is not None:
            return made
        guide = resize(made.luma[0], (clip.luma.shape[-2], clip.luma.shape[-1]))
        damage = strengths.applied_to(measure_damage(clip.chroma[0], known.quantiser))
        height, width = (method.scale * side for side in clip.chroma.shape[-2:])
        doubled = self.chroma(clip.chroma[0], guide, damage)
        return made._replace(chroma=refit(doubled, (height, width))[None])
