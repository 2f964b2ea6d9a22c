"""Training batches for operators that do not sample at pixel centres."""

from vsr.data.sampling import Sampler
from vsr.data.takes import Take


class UnflippedSampler(Sampler):
    """A `Sampler` that mirrors no take if that would move the operator's samples.

    `box_noise` samples the first pixel of each pair, and its mirror image the second.
    """

    def _make_take(self, key: tuple[int, int]) -> Take:
        take = super()._make_take(key)
        if self.degrader.operator.shift:
            take.flip_rows = take.flip_columns = False
        return take
