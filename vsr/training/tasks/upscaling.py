"""Trains any method to turn degraded windows into true frames."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import count, takewhile
from statistics import fmean
from typing import Any, NamedTuple, cast

import numpy as np
import torch
from lightning.pytorch.loggers import TensorBoardLogger
from torch import Tensor, nn

from vsr.checks import number
from vsr.data.batches.sampling import Sample, Sampler
from vsr.data.batches.shots import Shot, as_window
from vsr.data.stages import to_bytes
from vsr.errors import SettingError
from vsr.evaluation.metrics import psnr
from vsr.inference.streaming import stream
from vsr.methods import Batch, Drafting, Fittable, Frames, Method, State
from vsr.methods.recurrent import Recurrent
from vsr.methods.yuv import YuvRecurrent
from vsr.ops.measures.damage import Damage
from vsr.training.budget import Budget
from vsr.training.data import TrainingData
from vsr.training.graphs import GraphedObjective, captured
from vsr.training.losses import false_edges, harm
from vsr.training.parts import named_parts
from vsr.training.scores import ssim_score
from vsr.training.soap import Soap
from vsr.training.task import MakeOptimizer, Task

_DRAFT_SHARE, _CHROMA_SHARE = 0.1, 0.5  # of the loss
_MOST_FALSE_DETAIL = 1.4  # as a share of the detail that is there
_PICTURES = 4
_PICTURE_SIDE = 192

_WithDrafts = Callable[..., tuple[Tensor, Tensor, State]]


class Targets(NamedTuple):
    """What the results of a batch are measured against."""

    luma: Tensor  # or RGB
    chroma: Tensor | None
    #: The inputs that `luma` belongs to.
    small: Tensor
    #: A teacher's result for `luma`.
    taught: Tensor | None = None


class UpscalingTask(Task):
    """Supervised training, with each batch slot's state carried from one window to its next.

    The loss leaves out `border` low-resolution pixels on each side, where a crop lacks context.
    `false_edges` weighs in the edges that a result has and the truth lacks, on blocky input.
    `false_detail` is the share of carried states whose finest detail is exaggerated first, so that
    a recurrent method learns to let go of what the frames do not bear out.
    `harm` weighs in by how much any frame is worse than Lanczos's.
    With `graph`, the loss, its gradient and SOAP are replayed as graphs where the device is CUDA.
    Each of `parts` has a `name`, and a `rate` or an `unfreeze_at` of its own.
    """

    def __init__(
        self,
        method: Method,
        sampler: Sampler,
        validation: Sequence[Shot],
        loss: nn.Module,
        optimizer: MakeOptimizer,
        *,
        border: int = 2,
        half: bool = True,
        false_edges: float = 0.0,
        false_detail: float = 0.0,
        harm: float = 0.0,
        graph: bool = False,
        parts: Sequence[Mapping[str, Any]] = (),
    ) -> None:
        data = TrainingData(sampler, validation, workers=sampler.workers)
        super().__init__(method, optimizer, data, half=half)
        self.sampler, self.loss = sampler, loss
        self.border, self.false_edges = border * method.scale, false_edges
        if false_edges and not method.takes_damage:
            raise SettingError("task.false_edges needs a method that is conditioned on the damage")
        self.false_detail = number("task.false_detail", false_detail, most=1)
        if false_detail and not isinstance(method, Recurrent | YuvRecurrent):
            raise SettingError("task.false_detail needs a recurrent method")
        self.harm, self.graph = number("task.harm", harm), graph
        self._graphed: GraphedObjective | None = None
        self.carried: dict[int, State] = {}
        if method.flow is not None:
            method.flow.requires_grad_(False)
        self.parts = named_parts(method, parts)

    @property
    def method(self) -> Method:
        return self.sampler.method

    def on_train_start(self) -> None:
        if self.graph and self.device.type == "cuda":
            self._graphed = GraphedObjective(self._loss_and_state, self.method)
            for optimizer in self.trainer.optimizers:
                if isinstance(optimizer, Soap):
                    optimizer.capture = captured

    def on_train_end(self) -> None:
        self._graphed = None  # the weights are about to leave the device

    def training_step(self, sample: Sample) -> Tensor:
        before = dict(self.carried)
        try:
            return super().training_step(sample)
        except BaseException:
            self.carried = before  # the checkpoint that follows is of the step before
            raise

    def loss_on(self, sample: Sample) -> Tensor:
        frames, flows, target = sample.batch
        if flows is None:
            flows = self.method.estimate_flows(frames, sample.previous)
        objective = self._graphed or self._loss_and_state
        given = frames, sample.chroma, sample.damage, flows, target, sample.true_chroma
        loss, *state = objective(*given, *self._state_for(sample))
        if self.sampler.carries(sample.group):
            self.carried[sample.group] = tuple(part.detach() for part in state)
        return loss

    def _loss_and_state(self, *tensors: Any) -> State:
        """`objective` on plain tensors, as a graph takes them."""
        pixels, chroma, damage, flows, target, true_chroma, *carried = tensors
        frames = Frames.of(pixels, damage) if chroma is None else Frames(pixels, chroma, damage)
        truth = Targets(target, true_chroma, pixels.narrow(1, self.method.before, target.shape[1]))
        loss, state = self.objective(frames, flows, truth, tuple(carried))
        return loss, *(state if self.sampler.carry else ())

    def initial_state(self, frames: Tensor) -> State:
        """All that a batch slot carries, before its first window."""
        return self.method.initial_state(frames)

    def objective(
        self, frames: Frames, flows: Tensor | None, truth: Targets, carried: State
    ) -> tuple[Tensor, State]:
        """The loss of a batch, and what it carries on."""
        if isinstance(self.method, Drafting):
            with_drafts = cast(_WithDrafts, self.method.with_drafts)
            known = self.method.damage_arguments(frames.damage)
            pixels = frames.pixels(self.method.frame_channels)
            enlarged, drafts, state = with_drafts(pixels, flows, carried or None, *known)
            return self.luma_loss(enlarged, frames, truth, drafts), state
        result, state = self.method.step(frames, flows, carried or None)
        loss = self.luma_loss(result.pixels(self.method.frame_channels), frames, truth)
        if truth.chroma is not None:
            assert result.chroma is not None and frames.chroma is not None
            loss = loss + self._chroma_loss(result.chroma, frames.chroma, truth.chroma)
        return loss, state

    def luma_loss(
        self, enlarged: Tensor, frames: Frames, truth: Targets, drafts: Tensor | None = None
    ) -> Tensor:
        """That of luma, or of RGB."""
        target, scale = truth.luma, self.method.scale
        loss = self._error(enlarged, target)
        if drafts is not None:
            loss = loss.lerp(self._error(drafts, target), _DRAFT_SHARE)
        loss = loss + self.loss_of_result(enlarged, target)
        if self.false_edges and frames.damage is not None:
            shown = Damage.of(frames.damage.narrow(1, self.method.before, target.shape[1]))
            loss = loss + self.false_edges * false_edges(enlarged, target, shown, scale)
        return loss + self.harm * harm(enlarged, truth.small, target, scale) if self.harm else loss

    def _chroma_loss(self, enlarged: Tensor, small: Tensor, target: Tensor) -> Tensor:
        """Each plane counts as a clip of luma would if it had twice the contrast."""
        edge = self.border // 2
        inner = ..., slice(edge, -edge or None), slice(edge, -edge or None)
        loss = self.loss(*(2 * torch.cat(each[inner].split(1, 2)) for each in (enlarged, target)))
        if self.harm:
            small = small.narrow(1, self.method.before, target.shape[1])
            loss = loss + self.harm * harm(enlarged, small, target, self.method.scale)
        return _CHROMA_SHARE * loss

    def loss_of_result(self, enlarged: Tensor, target: Tensor) -> Tensor | float:
        """What a subclass adds to the loss of a batch."""
        return 0.0

    def inner(self, frames: Tensor) -> Tensor:
        """Enlarged frames without the border that the loss leaves out."""
        inner = slice(self.border, -self.border or None)
        return frames[..., inner, inner]

    def _error(self, enlarged: Tensor, target: Tensor) -> Tensor:
        return self.loss(self.inner(enlarged), self.inner(target))

    def _state_for(self, sample: Sample) -> State:
        if not (carried := self.carried.get(sample.group)):
            # A graph is for one set of arguments, so it gets the state that none stands for.
            needs_one = self._graphed and self.sampler.carries(sample.group)
            return self.initial_state(sample.batch.frames) if needs_one else ()
        if self.false_detail:
            rng = np.random.default_rng([self.sampler.seed, self.global_rank, self.global_step])
            chosen, gains = rng.random((2, len(sample.fresh)), np.float32)
            gains = torch.from_numpy(_MOST_FALSE_DETAIL * gains * (chosen < self.false_detail))
            carried = tuple(part.to(self.device) for part in carried)
            carried = cast(Recurrent, self.method).with_false_detail(carried, gains.to(self.device))
        empty = self.initial_state(sample.batch.frames)
        return tuple(
            torch.where(sample.fresh.view(-1, *[1] * (new.ndim - 1)), new, old.to(new))
            for new, old in zip(empty, carried, strict=True)
        )

    def fit_directly(self, budget: Budget) -> int | None:
        if not isinstance(self.method, Fittable):
            return None
        used = 0

        def batches() -> Iterator[Batch]:
            nonlocal used
            budget.tick()
            steps = takewhile(lambda step: budget.progress(step) < 1, count())
            for step, sample in zip(steps, self.sampler.samples(), strict=False):
                used = step + 1
                yield sample.batch
                budget.tick()

        self.method.fit(batches())
        return used

    def validation_step(self, shot: Shot, index: int) -> None:
        inputs, truth = as_window(shot.frames), shot.truth
        results = stream(
            self.method, inputs, device=self.device, overlap=False, quantisers=shot.quantisers
        )
        enlarged = torch.stack(list(results))
        bicubic = self.sampler.degrader.operator.interpolate(inputs)
        planes = truth.reshape(len(truth), -1, truth.shape[-1])  # RGB is scored as one picture
        ours, baseline = (
            fmean(map(psnr, to_bytes(frames.flatten(1, 2)).numpy(), planes))
            for frames in (enlarged, bicubic)
        )
        scores = {"val/psnr": ours, "val/gain_over_bicubic": ours - baseline}
        scores |= ssim_score(enlarged, as_window(truth))
        self.log_dict(scores, batch_size=1, sync_dist=True)
        board = next((each for each in self.loggers if isinstance(each, TensorBoardLogger)), None)
        if index < _PICTURES and board is not None:
            panels = torch.stack([bicubic[-1], enlarged[-1].cpu(), as_window(truth[-1:])[0]])
            top, left = (max(side - _PICTURE_SIDE, 0) // 2 for side in truth.shape[-2:])
            crops = panels[..., top : top + _PICTURE_SIDE, left : left + _PICTURE_SIDE].clamp(0, 1)
            tag = f"bicubic_result_truth/{index}"
            board.experiment.add_image(tag, torch.cat(list(crops), -1), self.global_step)

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        super().on_save_checkpoint(checkpoint)
        checkpoint["carried"] = self.carried

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        super().on_load_checkpoint(checkpoint)
        # Only the first process's states are saved; the others restart theirs.
        self.carried = checkpoint["carried"] if self.global_rank == 0 else {}
