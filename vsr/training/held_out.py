"""The score that a run ends with: whole frames of its held-out footage, as `vsr evaluate` gives."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

import torch

from vsr.data.batches.shots import to_float
from vsr.data.sets.footage import Footage
from vsr.data.sets.pairs import Pair
from vsr.data.stages import Degrader
from vsr.errors import InputError
from vsr.evaluation.trial import Trial
from vsr.inference.finishing import FinishingPlan
from vsr.jobs.running.worker import upscaler_for
from vsr.media.read.luma import luma_of
from vsr.methods import Method

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class HeldOut:
    """Scores `method` on the first `frames` of each piece of `footage`, or on all for None."""

    method: Method
    footage: Sequence[Footage]
    degrader: Degrader
    frames: int | None

    def scores(self, device: torch.device) -> dict[str, float]:
        """Means over the scenes. One that fails is named, since the weights are yet to be saved."""
        log.info("Scoring whole frames of %d held-out scenes.", len(self.footage))
        self.method.to(device).eval()
        rows = []
        for footage in self.footage:
            try:
                rows.append(self._scores_of(footage, device))
            except InputError as error:
                log.warning("not scored: %s", error)
            except (FloatingPointError, MemoryError, torch.OutOfMemoryError) as error:
                log.warning("not scored: %s: %s", footage.path, str(error).partition(".")[0])
        if not rows:
            return {}
        scores = {name: round(fmean(row[name] for row in rows), 4) for name in rows[0]}
        log.info("held out: %s", ", ".join(f"{name} {x:.3f}" for name, x in scores.items()))
        return {f"whole_{name}": value for name, value in scores.items()}

    def _scores_of(self, footage: Footage, device: torch.device) -> dict[str, float]:
        small = footage.inputs.path if isinstance(footage, Pair) else None
        colour = self.method.takes_rgb
        trial = Trial(footage, self.degrader, frames=self.frames, colour=colour, small=small)
        if colour:
            plan = FinishingPlan(own_chroma=1, matrix=trial.matrix)
            ours = trial.score_producer(upscaler_for(self.method.cpu(), device, trial.source, plan))
        else:
            ours = trial.score(self.method, device)
        enlarge = self.degrader.operator.interpolate
        bicubic = trial.score_frames(enlarge(to_float(luma_of(each))) for each in trial.pictures)
        return {"psnr": ours.psnr, "ssim": ours.ssim, "gain_over_bicubic": ours.psnr - bicubic.psnr}
