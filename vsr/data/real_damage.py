"""The damage that people's footage has, drawn anew for each clip."""

import numpy as np

from vsr.checks import number
from vsr.data.camera import Grain, Piped, Sharpening
from vsr.data.stages import Chain, Clip, ClipStage, Codec, Stage, draw_name
from vsr.ops.degradation import Degradation

_CODECS = {
    "h264": 0.42,
    "hevc": 0.06,
    "vp9": 0.10,
    "av1": 0.03,
    "mpeg2": 0.12,
    "mpeg4": 0.19,
    "h263": 0.04,
    "mjpeg": 0.04,
}
# The least, the likeliest and the most of each codec's CRF or quantiser.
_CRFS = {"h264": (12, 25, 42), "hevc": (14, 25, 40), "vp9": (15, 40, 58), "av1": (15, 38, 58)}
_QUANTISERS = 2, 7, 20
# A blurry reduction cannot be told from a soft scene, so only sharp kernels are drawn.
_KERNELS = {"bicubic": 0.76, "lanczos": 0.13, "box": 0.06, "aliased": 0.05}


class RealDamage(ClipStage):
    """A resizer, a camera's sharpening and noise, and one or two generations of any codec.

    Each share is of all clips. `most_noise` is a standard deviation in 8-bit levels.
    """

    def __init__(
        self,
        *,
        scale: int,
        noisy_share: float = 0.18,
        most_noise: float = 12.0,
        sharpened_share: float = 0.05,
        coded_share: float = 0.87,
        recoded_share: float = 0.16,
        piped_share: float = 0.12,
    ) -> None:
        self.operator = Degradation.resizing(scale)
        self.noise_std = Chain(self.operator, [Codec("h264", crf=25)]).noise_std
        self.most_noise = number("most_noise", most_noise, least=1, most=255)
        self.noisy_share = number("noisy_share", noisy_share, most=1)
        self.sharpened_share = number("sharpened_share", sharpened_share, most=1)
        self.coded_share = number("coded_share", coded_share, most=1)
        self.recoded_share = number("recoded_share", recoded_share, most=1)
        self.piped_share = number("piped_share", piped_share, most=1)

    def apply(self, clip: Clip, rng: np.random.Generator) -> Clip:
        return self.draw(rng).apply(clip, rng)

    def draw(self, rng: np.random.Generator) -> Chain:
        """One clip's degradation."""
        stages: list[Stage] = []
        if noisy := rng.random() < self.noisy_share:
            stages.append(self._draw_grain(rng))
        if rng.random() < self.sharpened_share:
            stages.append(Sharpening(rng.uniform(0.2, 0.8), round(rng.uniform(0.6, 1.4), 1)))
        if rng.random() < self.coded_share:
            if rng.random() * self.coded_share < self.recoded_share:
                first = "mpeg4" if rng.random() < 0.5 else draw_name(rng, _CODECS)
                second = Codec("h264", crf=round(rng.triangular(12, 17, 30)), preset="faster")
                stages += [_draw_codec(rng, first, mild=noisy), second]
            else:
                # Noise outlives only a mild encode, such as a DVD's.
                codec = "mpeg2" if noisy and rng.random() < 0.3 else draw_name(rng, _CODECS)
                stages.append(_draw_codec(rng, codec, mild=noisy and rng.random() < 0.75))
        if rng.random() < self.piped_share:
            stages.append(Piped())
        kernel, scale = draw_name(rng, _KERNELS), self.operator.scale
        if kernel == "aliased":
            return Chain(Degradation.resizing(scale, antialias=False), stages)
        return Chain(Degradation.resizing(scale, kernel), stages)

    def _draw_grain(self, rng: np.random.Generator) -> Grain:
        luma = rng.triangular(0.5, 0.5 * self.most_noise, self.most_noise)
        chroma = luma * rng.uniform(0.1, 1.4)
        if rng.random() < 0.7:
            return Grain(luma, chroma)
        return Grain(0.7 * luma, 0.7 * chroma, round(rng.uniform(0.4, 1.1), 1))


def _draw_codec(rng: np.random.Generator, codec: str, *, mild: bool) -> Codec:
    least, likeliest, most = _CRFS.get(codec, _QUANTISERS)
    level = round(rng.uniform(least, likeliest) if mild else rng.triangular(least, likeliest, most))
    if codec in _CRFS:
        quick = rng.random() < (0.25 if codec == "h264" else 0.7)
        return Codec(codec, crf=level, preset="faster" if quick else "medium")
    b_frames = rng.random() < {"mpeg2": 0.8, "mpeg4": 0.25}.get(codec, 0)
    return Codec(codec, qp=level, options={"bf": "2"} if b_frames else None)
