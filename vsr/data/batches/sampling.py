"""Training batches as a pure function of the seed and the step, so that a run resumes exactly.

Degrading a clip and estimating its motion cost more than a training step, so shots are made once
and reused from a pool that slides forward as training goes on.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import permutations

import numpy as np
import torch
from torch import Tensor

from vsr.checks import number, whole
from vsr.data.batches.crop_sequence import CropSequence
from vsr.data.batches.cutting import Orientation
from vsr.data.batches.long_enough import draw_at_least, drop_short_clips, is_short
from vsr.data.batches.paired_scenes import AnyScenes
from vsr.data.batches.planar_shots import PlanarShot, in_whole_blocks
from vsr.data.batches.playback import Timing
from vsr.data.batches.pooled import PooledSampler, ShotKey
from vsr.data.batches.prefetching import batches_of
from vsr.data.batches.shots import Shot
from vsr.data.batches.slots import GROUPS, LONGEST_SEQUENCE, Slots
from vsr.data.batches.windows import Windows
from vsr.data.cache import Cache
from vsr.data.stages import Degrader
from vsr.data.synthetic.scenes import Scenes
from vsr.errors import SettingError
from vsr.methods import Batch, Method

_SLOW_SHARE = 0.9  # of the long sequences
_PICTURE_REUSE = 3
_SHOT, _PLAN, _SEQUENCE, _PICTURE = range(4)  # separate random streams


@dataclass
class Sample:
    """A batch, and how it continues earlier ones."""

    batch: Batch
    previous: Tensor  # [B, C, H, W]: the frame before each window
    group: int  # the same group comes back with the next windows of its sequences
    fresh: Tensor  # [B]: the rows that must start from an empty state
    damage: Tensor | None = None  # [B, T, 5], for methods that take it
    #: Of the frames and of the target, for methods that take 4:2:0.
    chroma: Tensor | None = None
    true_chroma: Tensor | None = None


class Sampler(PooledSampler):
    """Cuts batches for `method` out of `scenes`.

    A run's defaults, which give consecutive frames, are in `conf/data/folder.yaml`. Those here are
    for a stored run that is older than a setting.

    Args:
        batch_size: Windows in a batch.
        frames: Frames to enlarge in a window; the method's context is added to them.
        crop: Side of a low-resolution crop. None trains on whole frames, one at a time.
        shot_side: Low-resolution side of a shot.
        shot_frames: Frames in a shot, or those that a window spans if they are more.
        pool_size: How many shots are in use at a time.
        reuse: About how many windows are cut from each shot.
        carry: Whether sequences last several windows, for methods that have a state and
            shots that hold two windows.
        long_sequence_every: One slot in this many runs only long sequences; None has no such slots.
        frame_interval: The step between a window's frames, or a list to draw it from.
        reversed_share: Of the sequences, those that run backwards.
        frozen_share: Of the sequences, those that stay on one frame, as slides and paused video do.
        mirror_time: Sequences start either way and turn round at a shot's ends, so that they can
            outlast it.
        picture_every: One batch in this many holds as many single pictures as the others hold
            frames. They teach what scenes look like far faster than frames of one clip do. It must
            divide 12; None has no such batches.
        turned_share: Of the crops, those that are flipped and transposed at random. Fields and a
            tape's streaks have a direction, which a small network does well to rely on.
        workers: Processes that make shots ahead; 0 makes each when it is needed. None leaves the
            number to the trainer, which has none on a CPU.
    """

    def __init__(
        self,
        scenes: AnyScenes,
        degrader: Degrader,
        method: Method,
        *,
        seed: int = 0,
        batch_size: int = 6,
        frames: int = 3,
        crop: int | None = 32,
        shot_side: int = 64,
        shot_frames: int = 12,
        pool_size: int = 400,
        reuse: float = 40,
        carry: bool = True,
        long_sequence_every: int | None = 4,
        frame_interval: int | Sequence[int] = 1,
        reversed_share: float = 0.0,
        frozen_share: float = 0.04,
        mirror_time: bool = True,
        picture_every: int | None = None,
        turned_share: float = 1.0,
        workers: int | None = 0,
    ) -> None:
        super().__init__()
        if min(batch_size, frames, shot_frames, pool_size, reuse, 1 if crop is None else crop) < 1:
            raise SettingError(
                "batch_size, frames, crop, shot_frames, pool_size and reuse must be >= 1"
            )
        if crop is None and batch_size != 1:
            raise SettingError("whole frames differ in size, so crop=null needs batch_size=1")
        self.scenes, self.degrader, self.method = scenes, degrader, method
        self.is_planar = method.chroma_step == 2 and isinstance(scenes, Scenes) and scenes.colour
        if self.is_planar and (crop or 0) % 2:
            raise SettingError(f"4:2:0 needs an even data.sampler.crop, got {crop}")
        self.seed, self.batch_size, self.frames, self.crop = seed, batch_size, frames, crop
        self.shot_side = None if crop is None else max(shot_side, crop)
        self.timing = Timing(
            method.before + frames + method.after,
            frames,
            frame_interval=frame_interval,
            reversed_share=reversed_share,
            frozen_share=frozen_share,
            mirror_time=mirror_time,
        )
        drop_short_clips(scenes, self.timing.frames_for(1))
        self.shot_frames = max(shot_frames, self.timing.frames_for(1))
        self.pool_size, self.reuse, self.workers = pool_size, reuse, workers
        holds_two = self.shot_frames >= self.timing.frames_for(2)
        self.carry = carry and holds_two and crop is not None and _has_state(method)
        if long_sequence_every is not None:
            whole("long_sequence_every", long_sequence_every)
        self.picture_every = picture_every
        self.turned_share = number("turned_share", turned_share, most=1)
        if picture_every is not None and (
            crop is None or GROUPS % whole("picture_every", picture_every)
        ):
            raise SettingError(f"picture_every needs a crop, and must divide {GROUPS}")
        #: Off while the flow estimator is being trained, when the trainer must run it itself.
        self.with_flows = True
        self._shots = Cache(self._supplied, pool_size + GROUPS * batch_size)
        self._pictures = Cache(self._supplied, pool_size + batch_size * frames)
        self.slots = Slots(
            batch_size, self.carry, long_sequence_every, partial(self._random, _PLAN)
        )
        self._sequences = Cache(self._make_sequence, 4 * GROUPS * batch_size)

    def samples(self, start: int = 0) -> Iterator[Sample]:
        """The samples of steps `start`, `start + 1` and so on, without end."""
        return batches_of(self, start, self.workers or 0)

    def sample(self, step: int) -> Sample:
        """The sample of one step."""
        if self._has_pictures(step):
            return self._picture_sample(step)
        method, length = self.method, self.timing.length
        pairs = method.flow_pairs(length) if self.with_flows else []
        sequences, times, fresh = [], [], []
        for row in range(self.batch_size):
            age, restarts = self.slots.place(step, row)
            sequences.append(sequence := self._sequences[step - age * GROUPS, row])
            window, opens = sequence.playback.window(age)
            first = window * self.frames
            times.append([first if opens else first - 1, *range(first, first + length)])
            fresh.append(opens if age else restarts)
        windows = Windows(sequences, times, self.cutter)
        frames = windows.frames()
        flows = windows.flows([(a + 1, b + 1) for a, b in pairs]) if pairs else None
        batch = Batch(frames[:, 1:], flows, windows.truth(1 + method.before, self.frames))
        damage = windows.damage()[:, 1:] if method.takes_damage else None
        sample = Sample(batch, frames[:, 0], step % GROUPS, torch.tensor(fresh), damage)
        if self.is_planar:
            sample.chroma = windows.chroma()[:, 1:]
            sample.true_chroma = windows.true_chroma(1 + method.before, self.frames)
        return sample

    def carries(self, group: int) -> bool:
        """Whether that group's next sample goes on from this one's state. Pictures do not."""
        return self.carry and not self._has_pictures(group)

    def missing_shots(self, step: int) -> Iterator[ShotKey]:
        if self._has_pictures(step):
            keys = self._pictures_of(step, self._random(_SEQUENCE, step))
            yield from (key for key in keys if key not in self._pictures)
            return
        for row in range(self.batch_size):
            start = step - self.slots.place(step, row)[0] * GROUPS
            if (start, row) not in self._sequences:
                key, _ = self._shot_of(start, row)
                if key not in self._shots:
                    yield key

    def make_shot(self, key: ShotKey) -> tuple[Shot, np.random.Generator]:
        """The shot, and its generator, which a slow shot's one sequence goes on with."""
        scale, crop, rng = self.method.scale, self.crop or 0, self._random(*key)
        least, side = self.timing.frames_for(1), self.shot_side and self.shot_side * scale
        truth = None
        if key[0] == _SEQUENCE:
            _, rng = self._shot_of(*key[1:])
            frames = LONGEST_SEQUENCE * min(self.frames, 4)
            truth = self.scenes.draw_slow(rng, frames=frames, side=(crop + 8) * scale, scale=scale)
        elif key[0] == _PICTURE:
            truth = self.scenes.draw(rng, frames=1, side=crop * 3 // 2 * scale, scale=scale)
        if truth is None or is_short(truth, least):
            truth = draw_at_least(
                self.scenes, rng, least, frames=self.shot_frames, side=side, scale=scale
            )
        if not self.is_planar:
            return Shot(truth, self.degrader, rng), rng
        assert isinstance(truth, np.ndarray)
        sited = self.method.chroma_siting, Orientation.draw(rng, self.turned_share)
        return PlanarShot(in_whole_blocks(truth, scale), self.degrader, rng, *sited), rng

    def make_whole_shot(self, key: ShotKey) -> tuple[Shot, np.random.Generator]:
        (shot, rng), method = self.make_shot(key), self.method
        if method.takes_damage:
            _ = shot.damage
        # A flow network is left to the trainer, which has the GPU.
        if self.with_flows and not self._flow_weights():
            pairs = method.flow_pairs(self.timing.length)
            gaps = {abs(a - b) * interval for a, b in pairs for interval in self.timing.intervals}
            for first, second in permutations(range(len(shot.frames)), 2):
                if abs(first - second) in gaps:
                    shot.flow(first, second, self._estimate_flow)
        return shot, rng

    def _supplied(self, key: ShotKey) -> Shot:
        return self.supply(key)[0]

    def _has_pictures(self, step: int) -> bool:
        return self.picture_every is not None and (step + 1) % self.picture_every == 0

    def _pictures_of(self, step: int, rng: np.random.Generator) -> list[ShotKey]:
        assert self.picture_every is not None
        rows = self.batch_size * self.frames
        oldest = step // self.picture_every * rows // _PICTURE_REUSE
        return [(_PICTURE, oldest + int(each)) for each in rng.integers(self.pool_size, size=rows)]

    def _picture_sample(self, step: int) -> Sample:
        """Windows as streaming makes them of a lone picture: all context repeats it."""
        rng, rows = self._random(_SEQUENCE, step), self.batch_size * self.frames
        shots = [self._pictures[key] for key in self._pictures_of(step, rng)]
        sequences = [self._sequence_of(shot, rng, follow=False) for shot in shots]
        length = self.method.before + 1 + self.method.after
        windows = Windows(sequences, [[0] * length] * rows, self.cutter)
        frames, truth = windows.frames(), windows.truth(0, 1)
        pairs = len(self.method.flow_pairs(length)) if self.with_flows else 0
        size = (truth if self.method.flow_on_enlarged else frames).shape[-2:]
        batch = Batch(frames, frames.new_zeros(rows, pairs, 2, *size) if pairs else None, truth)
        fresh = torch.ones(rows, dtype=torch.bool)
        damage = windows.damage() if self.method.takes_damage else None
        chroma = (windows.chroma(), windows.true_chroma(0, 1)) if self.is_planar else ()
        return Sample(batch, frames[:, 0], step % GROUPS, fresh, damage, *chroma)

    def _shot_of(self, step: int, row: int) -> tuple[ShotKey, np.random.Generator]:
        """The shot of the sequence that starts here, and the generator that chose it."""
        rng = self._random(_SEQUENCE, step, row)
        if self.slots.is_long(step, row) and rng.random() < _SLOW_SHARE:
            return (_SEQUENCE, step, row), rng
        oldest = int(step * self.batch_size / self.reuse)
        return (_SHOT, oldest + int(rng.integers(self.pool_size))), rng

    def _make_sequence(self, start: tuple[int, int]) -> CropSequence:
        key, rng = self._shot_of(*start)
        shot, rng = self.supply(key) if key[0] == _SEQUENCE else (self._shots[key], rng)
        follow = self.carry and (1, 0) in self.method.flow_pairs(2 + self.method.after)
        return self._sequence_of(shot, rng, follow=follow)

    def _sequence_of(self, shot: Shot, rng: np.random.Generator, *, follow: bool) -> CropSequence:
        return CropSequence(
            shot,
            rng,
            crop=self.crop,
            estimate=self._estimate_flow,
            follow=follow,
            playback=self.timing.draw(rng, len(shot.frames), carry=self.carry),
            # Mirroring would move samples that are not on pixel centres to the other side.
            mirror=not self.degrader.operator.shift,
            turned_share=self.turned_share,
        )

    def _random(self, *key: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, self.rank, *key])

    def _flow_weights(self) -> list[Tensor]:
        return [] if self.method.flow is None else list(self.method.flow.parameters())

    def _estimate_flow(self, first: Tensor, second: Tensor) -> Tensor:
        weights = self._flow_weights()
        device = weights[0].device if weights else first.device
        return self.method.estimate_flow(first.to(device), second.to(device))


def _has_state(method: Method) -> bool:
    return type(method).initial_state is not Method.initial_state
