"""The outcome of an evaluation: methods against clips, with the protocol that was used."""

from dataclasses import dataclass, field
from statistics import fmean
from typing import Any

from vsr.evaluation.protocol import ClipScore

FORMAT_VERSION = 1


@dataclass
class MethodScores:
    """One method's scores by clip name. Means give every clip the same weight."""

    method: str
    weights: str | None
    parameters: int
    clips: dict[str, ClipScore] = field(default_factory=dict)

    @property
    def psnr(self) -> float:
        return fmean(score.psnr for score in self.clips.values())

    @property
    def ssim(self) -> float:
        return fmean(score.ssim for score in self.clips.values())

    @property
    def seconds_per_frame(self) -> float:
        return fmean(score.seconds_per_frame for score in self.clips.values())


@dataclass
class Evaluation:
    """Every method's scores. `evaluation["fast"].psnr` is one method's mean."""

    scale: int
    degradation: str
    crop: int
    device: str
    methods: list[MethodScores] = field(default_factory=list)

    def __getitem__(self, method: str) -> MethodScores:
        return {scores.method: scores for scores in self.methods}[method]

    @property
    def protocol(self) -> str:
        """How the scores were made, in one line."""
        border = f"{self.crop} border pixels dropped" if self.crop else "no border dropped"
        return (
            f"x{self.scale}, {self.degradation} degradation, 8-bit luma, {border}, "
            f"mean over frames and then over clips, on {self.device}"
        )

    def as_json(self) -> dict[str, Any]:
        """Plain values, as `docs/formats.md` describes them."""
        return {
            "format_version": FORMAT_VERSION,
            "protocol": self.protocol,
            "scale": self.scale,
            "degradation": self.degradation,
            "crop": self.crop,
            "device": self.device,
            "methods": [
                {
                    "method": scores.method,
                    "weights": scores.weights,
                    "parameters": scores.parameters,
                    **_summary(scores),
                    "clips": {
                        name: {
                            **_summary(score),
                            "psnr_per_frame": score.psnr_per_frame,
                            "ssim_per_frame": score.ssim_per_frame,
                        }
                        for name, score in scores.clips.items()
                    },
                }
                for scores in self.methods
            ],
        }


def _summary(scores: MethodScores | ClipScore) -> dict[str, float]:
    return {"psnr": scores.psnr, "ssim": scores.ssim, "seconds_per_frame": scores.seconds_per_frame}
