"""Puts a larger model's results in the place of the truth.

Most of what a damaged frame lacks cannot be predicted, so the truth gives a gradient that is mostly
noise. A teacher's result holds only the part that can.
"""

import torch

from vsr.data.batches.crops import PlanarExample
from vsr.inference.precision import for_inference
from vsr.inference.streaming import stream
from vsr.methods import Method
from vsr.methods.finishing import ChromaRestorer
from vsr.methods.wrappers.refit import refit
from vsr.ops.measures.damage import Damage, measure_damage
from vsr.ops.resize import resize


class Teacher:
    """`method` for luma and the chroma stage, on the CPU, where shots are made."""

    def __init__(self, method: Method, chroma: ChromaRestorer) -> None:
        cpu = torch.device("cpu")
        self.method, self.chroma = for_inference(method, cpu), for_inference(chroma, cpu)

    @torch.no_grad()
    def __call__(self, example: PlanarExample) -> PlanarExample:
        quantisers = Damage.of(example.damage).quantiser
        results = stream(self.method, example.luma, overlap=False, quantisers=quantisers.tolist())
        luma = torch.stack(list(results))
        guide = resize(luma, (example.luma.shape[-2], example.luma.shape[-1]))
        doubled = self.chroma(example.chroma, guide, measure_damage(example.chroma, quantisers))
        chroma = refit(doubled, (example.true_chroma.shape[-2], example.true_chroma.shape[-1]))
        return example._replace(true_luma=luma, true_chroma=chroma)
