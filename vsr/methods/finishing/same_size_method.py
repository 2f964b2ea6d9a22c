"""A method that restores at the input's own size."""

from torch import Tensor

from vsr.methods.contract import Method, State
from vsr.methods.finishing.same_size import SameSizeStage
from vsr.methods.frames import Frames
from vsr.methods.wrappers.refit import REACH, refit
from vsr.methods.wrappers.wrapper import Wrapper
from vsr.ops.left_sited import shifted
from vsr.ops.measures.damage import Damage, measure_damage


class SameSize(Wrapper):
    """Runs `larger`, and lets `stage` correct the input with what that has found."""

    def __init__(self, larger: Method, stage: SameSizeStage) -> None:
        reach = (stage.halo + int(REACH)) * (larger.chroma_step or 1)
        super().__init__(larger, scale=1, reach=reach)
        self.stage = stage

    def step(
        self, frames: Frames, flows: Tensor | None = None, state: State | None = None
    ) -> tuple[Frames, State]:
        known = measure_damage(frames.luma).stacked() if frames.damage is None else frames.damage
        enlarged, state = self.inner.step(frames._replace(damage=known), flows, state)
        scale, results = self.inner.scale, []
        # One at a time, so that a long chunk needs no more memory.
        for time, larger in enumerate(enlarged.split(), self.before):
            damage = Damage.of(known[:, time])
            luma, chroma = self._corrected(larger.luma, frames.luma[:, time], damage), None
            if larger.chroma is not None and frames.chroma is not None:
                # The stage takes each sample to be the centre of the larger picture's block.
                centred = shifted(larger.chroma[:, 0], self.chroma_siting / 2 * (scale - 1))
                chroma = self._corrected(centred[:, None], frames.chroma[:, time], damage)
            results.append(Frames(luma, chroma))
        return Frames.joined(results), state

    def _corrected(self, larger: Tensor, small: Tensor, damage: Damage) -> Tensor:
        size = 2 * small.shape[-2], 2 * small.shape[-1]
        doubled = larger[:, 0] if self.inner.scale == 2 else refit(larger[:, 0], size)
        cautious = self.frame_by_frame or small.shape[1] > 1  # chroma's memory holds no detail
        return self.stage(doubled, small, damage, from_one_frame=cautious)[:, None]
