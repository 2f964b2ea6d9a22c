"""The outcome of an evaluation: methods against clips, with the protocol that was used."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from statistics import fmean
from typing import Any

from vsr.evaluation.protocol import ClipScore
from vsr.media.read.luma import Luma

FORMAT_VERSION = 1


@dataclass
class MethodScores:
    """One method's scores by clip name. Means give every clip the same weight.

    `error` says why the method has no score for some clips, or for any.
    """

    method: str
    weights: str | None = None
    parameters: int | None = None
    clips: dict[str, ClipScore] = field(default_factory=dict)
    error: str | None = None

    @property
    def psnr(self) -> float:
        return fmean(score.psnr for score in self.clips.values())

    @property
    def ssim(self) -> float:
        return fmean(score.ssim for score in self.clips.values())

    @property
    def flicker(self) -> float | None:
        return _mean(score.flicker for score in self.clips.values())

    @property
    def seconds_per_frame(self) -> float | None:
        return _mean(score.seconds_per_frame for score in self.clips.values())


@dataclass(frozen=True)
class Published:
    """PSNR figures from a paper, by method, with the footage and protocol that they are for."""

    source: str
    setting: str
    psnr: dict[str, float]


@dataclass
class Evaluation:
    """Every method's scores. `evaluation["fast"].psnr` is one method's mean.

    `degradation` is None where the user gave the low-resolution clips. `clips` holds a crop of each
    reference that has been started on.
    """

    scale: int
    degradation: str | None
    crop: int
    device: str
    methods: list[MethodScores] = field(default_factory=list)
    clips: dict[str, Luma] = field(default_factory=dict, repr=False)
    published: list[Published] = field(default_factory=list)

    def __getitem__(self, method: str) -> MethodScores:
        return {scores.method: scores for scores in self.methods}[method]

    @property
    def protocol(self) -> str:
        """How the scores were made, in one line."""
        source = f"{self.degradation} degradation" if self.degradation else "given input clips"
        border = f"{self.crop} border pixels dropped" if self.crop else "no border dropped"
        return (
            f"x{self.scale}, {source}, 8-bit luma, {border}, "
            f"mean over frames and then over clips, on {self.device}"
        )

    def figures(self, scores: MethodScores, clip: str | None = None) -> dict[str, float | None]:
        """A method's figures on one clip, or its means. Empty if a score is missing.

        A mean over only some of the clips could not be compared with the other methods'.
        """
        own = self._score(scores, clip)
        if own is None:
            return {}
        baselines = (self._score(each, clip) for each in self.methods if each.method == "bicubic")
        bicubic = next(baselines, None)
        return {
            "psnr": own.psnr,
            "ssim": own.ssim,
            "gain_over_bicubic": None if bicubic is None else own.psnr - bicubic.psnr,
            "flicker": own.flicker,
            "seconds_per_frame": own.seconds_per_frame,
        }

    def _score(self, scores: MethodScores, clip: str | None) -> MethodScores | ClipScore | None:
        if clip is not None:
            return scores.clips.get(clip)
        return scores if scores.clips and scores.clips.keys() == self.clips.keys() else None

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
                    "error": scores.error,
                    **self.figures(scores),
                    "clips": {
                        name: {
                            **self.figures(scores, name),
                            "psnr_per_frame": score.psnr_per_frame,
                            "ssim_per_frame": score.ssim_per_frame,
                        }
                        for name, score in scores.clips.items()
                    },
                }
                for scores in self.methods
            ],
            "published": [asdict(table) for table in self.published],
        }


def _mean(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return fmean(known) if known else None
