"""The cells of luma and chroma, run along a window of frames."""

from collections.abc import Callable
from typing import Any, NamedTuple, Self, TypeVar

import torch
from torch import Tensor
from torch.nn import functional

from vsr.checks import all_whole, positive
from vsr.errors import SettingError
from vsr.flow import FlowEstimator
from vsr.methods.contract import Method, State, as_frames, even_sided
from vsr.methods.frames import Frames
from vsr.methods.recurrent.method import with_false_detail
from vsr.methods.yuv import cues, resizing
from vsr.methods.yuv.chroma import ChromaCell, ChromaMemory, Guide
from vsr.methods.yuv.layout import SCALE, Future, Shape
from vsr.methods.yuv.luma import LumaCell, LumaMemory
from vsr.methods.yuv.tiled import TiledChroma, TiledLuma
from vsr.ops import left_sited
from vsr.ops.degradation import Degradation
from vsr.ops.measures.damage import Damage, measure_damage

Cues = TypeVar("Cues", cues.LumaCues, cues.ChromaCues)

_SETTLING_FRAMES = 4  # long enough to clear what a moving object left behind
_UNCHANGED = 5  # the side, in blocks, of the neighbourhood that must be


class YuvState(NamedTuple):
    luma: LumaMemory
    chroma: ChromaMemory
    previous: Tensor  # [B, 6, h, w]: the last frame's blocks
    activity: Tensor  # [B, 1, h, w]: 1 where the picture has just changed, 0 where it has settled

    @classmethod
    def of(cls, flat: State) -> Self:
        return cls(LumaMemory(*flat[:2]), ChromaMemory(*flat[2:4]), *flat[4:])

    def flat(self) -> State:
        return *self.luma, *self.chroma, self.previous, self.activity


class YuvRecurrent(Method):
    """A causal model for 4:2:0 that is conditioned on the damage, and judges the noise itself.

    Its estimate is always at x2, and any other scale is one more layer on each network.

    Args:
        channels: Of the layers at each plane's own size, and `blocks` how many there are.
        coarse_channels: Of luma's `coarse_blocks` residual blocks, which run at half its size.
            Chroma's network has the same sizes, up to those of `fast`'s general weights.
        hidden: The channels that each pixel of luma carries to the next frame.
    """

    takes_damage = blind = True
    chroma_siting = left_sited.SITING
    gpu_chunk = 12
    _looks_ahead = False

    def __init__(
        self,
        *,
        scale: int,
        flow: FlowEstimator | None = None,
        channels: int = 32,
        blocks: int = 1,
        hidden: int = 8,
        registrations: int = 1,
        coarse_channels: int = 48,
        coarse_blocks: int = 2,
        most_detail: float | None = 2.0,
    ) -> None:
        super().__init__(scale=scale, flow=flow)
        all_whole(1, channels=channels, blocks=blocks, hidden=hidden, coarse_blocks=coarse_blocks)
        all_whole(0, registrations=registrations)
        all_whole(4, coarse_channels=coarse_channels)
        if coarse_channels % 4:
            raise SettingError(f"coarse_channels must be a multiple of 4, got {coarse_channels}")
        sizes = channels, blocks, coarse_channels, coarse_blocks, hidden
        shape = Shape(*sizes, resizing.output_count(scale), self._looks_ahead)
        most_detail = None if most_detail is None else positive("most_detail", most_detail)
        self.luma, self.chroma = LumaCell(shape, registrations, most_detail), ChromaCell(shape)
        networks = self.luma.network.halo + self.chroma.network.halo
        self.halo = 2 * (networks + self.luma.gather_halo + 2 * cues.HALO)

    @property
    def chroma_step(self) -> int:
        return 2

    @property
    def working_scale(self) -> int:
        return max(self.scale, SCALE)

    def work_in_tiles(self, pixels: int) -> bool:
        self.add_module("luma", TiledLuma(self.luma, pixels // 4))
        self.add_module("chroma", TiledChroma(self.chroma, pixels // 4))
        return True

    def compile_cells(self, compiled: Callable[[Callable[..., Any]], Callable[..., Any]]) -> None:
        for cell in self.modules():
            if isinstance(cell, LumaCell | ChromaCell):
                cell.forward = compiled(cell.forward)  # type: ignore[method-assign]

    def flow_pairs(self, length: int) -> list[tuple[int, int]]:
        return [(index, index - 1) for index in range(length)]

    def initial_state(self, frames: Tensor) -> State:
        """A flat `YuvState`."""
        first = even_sided(frames[:, 0])
        active = torch.ones_like(first[..., ::2, ::2])
        unlike_any = -active.repeat(1, 6, 1, 1)
        return YuvState(self.luma.start(first), ChromaCell.start(active), unlike_any, active).flat()

    def with_false_detail(self, state: State, gains: Tensor) -> State:
        return with_false_detail(state, gains, SCALE)

    def step(
        self, frames: Frames, flows: Tensor | None = None, state: State | None = None
    ) -> tuple[Frames, State]:
        batch, length, _, height, width = frames.luma.shape
        known = measure_damage(frames.luma).stacked() if frames.damage is None else frames.damage
        damage = cues.as_shown(Damage.of(_by_time(known)))
        luma = even_sided(_by_time(frames.luma))
        of_luma = _each(cues.luma_cues(luma, damage), batch)
        moves = self._block_flows(frames.luma, flows)
        futures = self._futures(of_luma, moves)

        length -= self.after
        luma, damage = luma[: length * batch], Damage(*(x[: length * batch] for x in damage))
        chroma = None if frames.chroma is None else _by_time(frames.chroma[:, :length])
        of_chroma = None if chroma is None else _each(cues.chroma_cues(chroma, damage), batch)
        now = YuvState.of(state or self.initial_state(frames.luma))
        # The cells train without the leak and the hold, so that they learn to be stable alone.
        activities: list[Tensor | None] = [None] * length
        if not self.training:
            now, activities = _with_activity(now, luma, chroma)
        lumas, chromas = [], []
        for time, (seen, activity) in enumerate(zip(of_luma, activities, strict=False)):
            made = self.luma(seen, moves[time], now.luma, activity, futures.pop())
            now = now._replace(luma=LumaMemory(made.estimate, made.hidden))
            lumas.append(resizing.at_scale(self.scale, made.estimate, made.resized, seen))
            if of_chroma is not None:
                # A repeated frame has nothing to be averaged with.
                kept = made.kept if activity is None else made.kept * activity
                guide = Guide(made.estimate, made.innovation, kept)
                estimate, memory, resized = self.chroma(
                    of_chroma[time], guide, made.flow, now.chroma
                )
                now = now._replace(chroma=memory)
                chromas.append(resizing.at_scale(self.scale, estimate, resized, of_chroma[time]))
        enlarged = as_frames(lumas)[..., : self.scale * height, : self.scale * width]
        return Frames(enlarged, as_frames(chromas) if chromas else None), now.flat()

    def forward(
        self,
        frames: Tensor,
        flows: Tensor | None = None,
        state: State | None = None,
        damage: Tensor | None = None,
    ) -> tuple[Tensor, State]:
        """Luma alone."""
        enlarged, state = self.step(Frames(frames, None, damage), flows, state)
        return enlarged.luma, state

    def _futures(self, cues: list[cues.LumaCues], moves: list[Tensor]) -> list[Future | None]:
        """One for each frame to enlarge, the last first."""
        return [None] * len(cues)

    def _block_flows(self, luma: Tensor, flows: Tensor | None) -> list[Tensor]:
        flows = self.estimate_flows(luma) if flows is None else flows
        assert flows is not None
        return list((cues.BLOCK_MEAN(even_sided(_by_time(flows))) / 2).split(len(luma)))


def _by_time(values: Tensor) -> Tensor:
    """`[B, T, ...]` as `[T * B, ...]`, so that each frame's batch lies together."""
    return values.transpose(0, 1).flatten(0, 1)


def _each(of_all: Cues, batch: int) -> list[Cues]:
    return list(map(type(of_all), *(each.split(batch) for each in of_all)))


def _with_activity(
    state: YuvState, luma: Tensor, chroma: Tensor | None
) -> tuple[YuvState, list[Tensor | None]]:
    """Each frame's activity: 1 near any block that has changed, and elsewhere falling towards 0.

    Slides, titles and a codec's skipped blocks repeat exactly, and iterating on them could drift.
    """
    batch, blocks = len(state.previous), functional.pixel_unshuffle(luma, 2)
    blocks = torch.cat([blocks, torch.zeros_like(blocks[:, :2]) if chroma is None else chroma], 1)
    before = torch.cat([state.previous, blocks[:-batch]]) if len(blocks) > batch else state.previous
    changed = (blocks - before).abs_().amax(1, keepdim=True).sign_()
    near = (2 * _UNCHANGED**2 * Degradation.local_mean(_UNCHANGED)(changed)).clamp(max=1)
    activity, activities = state.activity, []
    for own in near.split(batch):
        activities.append(activity := torch.maximum(own, activity - 1 / _SETTLING_FRAMES))
    return state._replace(previous=blocks[-batch:], activity=activity), [*activities]
