"""One of the two copies in Purica et al.'s first experiment, as a degradation to train on."""

from collections.abc import Sequence

import numpy as np

from vsr.data.fusion.copies import X265_MODES
from vsr.data.stages import Chain, Clip, ClipStage, Codec
from vsr.errors import SettingError
from vsr.ops.degradation import Degradation


class EitherCopy(ClipStage):
    """Each clip draws bicubic with or without antialiasing, one of `qp`, and intra or P frames."""

    def __init__(self, *, scale: int, qp: Sequence[int]) -> None:
        if not isinstance(qp, Sequence) or not qp:
            raise SettingError(f"purica takes its levels as in qp=[20,25,30], got {qp}")
        self.chains = [
            Chain(
                Degradation.resizing(scale, antialias=antialias),
                [Codec("hevc", qp=level, parameters=X265_MODES[mode])],
            )
            for level in qp
            for antialias in (True, False)
            for mode in ("intra", "predicted")
        ]
        self.operator = self.chains[0].operator
        self.noise_std = self.chains[len(self.chains) // 2].noise_std

    def apply(self, clip: Clip, rng: np.random.Generator) -> Clip:
        return self.chains[rng.integers(len(self.chains))].apply(clip, rng)
