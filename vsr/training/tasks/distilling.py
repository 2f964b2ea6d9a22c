"""Trains a method to give what a larger one gives on the same windows.

Most of what a damaged frame lacks cannot be predicted, so the truth gives a gradient that is mostly
noise. A teacher that has seen the same frames holds only the part that can.
"""

from typing import Any

import torch
from torch import Tensor

from vsr.checks import number
from vsr.errors import SettingError
from vsr.inference.precision import for_inference
from vsr.methods import Frames, Method, State
from vsr.training.losses import imitation
from vsr.training.tasks.upscaling import Targets, UpscalingTask


class DistillingTask(UpscalingTask):
    """`share` of luma's loss is its distance from `teacher`, whose state is carried too."""

    def __init__(self, *arguments: Any, teacher: Method, share: float, **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        self.share = number("task.teacher_share", share, most=1)
        method, length = self.method, self.sampler.timing.length
        if _window(teacher, length) != _window(method, length):
            raise SettingError("task.teacher must take the same windows and flows as the method")
        self._teachers = [teacher]  # in a list, so that it is no part of a checkpoint
        self._teacher_parts = len(teacher.initial_state(torch.zeros(1, length, 1, 16, 16)))

    def teacher_on(self, device: torch.device) -> None:
        # As in its own training, its memory does not leak.
        self._teachers[1:] = [for_inference(self._teachers[0], device).train()]

    def on_train_start(self) -> None:
        self.teacher_on(self.device)
        super().on_train_start()

    def on_train_end(self) -> None:
        super().on_train_end()
        del self._teachers[1:]

    def initial_state(self, frames: Tensor) -> State:
        own = super().initial_state(frames)
        return *own, *self._teachers[-1].initial_state(frames)

    def objective(
        self, frames: Frames, flows: Tensor | None, truth: Targets, carried: State
    ) -> tuple[Tensor, State]:
        own = len(carried) - self._teacher_parts
        with torch.no_grad():
            luma = frames._replace(chroma=None)
            taught, state = self._teachers[-1].step(luma, flows, carried[own:] or None)
        loss, new = super().objective(
            frames, flows, truth._replace(taught=taught.luma), carried[:own]
        )
        return loss, (*new, *state)

    def luma_loss(
        self, enlarged: Tensor, frames: Frames, truth: Targets, drafts: Tensor | None = None
    ) -> Tensor:
        assert truth.taught is not None
        distance = imitation(*map(self.inner, (enlarged, truth.taught, truth.luma)))
        return super().luma_loss(enlarged, frames, truth, drafts).lerp(distance, self.share)


def _window(method: Method, length: int) -> tuple[object, ...]:
    flows = method.flow_on_enlarged, method.flow_pairs(length)
    return method.before, method.after, method.takes_rgb, flows
