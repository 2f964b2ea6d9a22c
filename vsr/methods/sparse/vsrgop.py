"""`vsrgop`: sparse coding of a group's background once, and of its foreground where it is."""

from collections.abc import Iterable

import torch
from torch import Tensor
from torch.nn import functional

from vsr.checks import all_whole, number, whole
from vsr.errors import unknown_name
from vsr.methods.contract import Batch, Method, State
from vsr.methods.sparse.scsr import SparseCoding
from vsr.ops.degradation import Degradation
from vsr.solvers.alignment import PARAMETERS, Motion, transformed
from vsr.solvers.back_projection import back_project
from vsr.solvers.low_rank import decompose, tree_shrink

_BLOCK = 8  # side of the blocks of foreground that are coded or skipped, in input pixels


class GroupCoding(Method):
    """Algorithm 1 of Ebadi, Guerra Ones and Izquierdo (ICCV Workshops 2017).

    Args:
        group: Frames that share a background. The last group of a scene may be shorter.
        motion: The camera's, `affine` or `projective`.
        foreground_penalty: The larger it is, the more of the foreground is empty and skipped.
        alternations: Of the decomposition.

    The other arguments are those of `SparseCoding`.
    """

    def __init__(
        self,
        *,
        scale: int,
        group: int = 8,
        motion: Motion = "affine",
        foreground_penalty: float = 0.005,
        alternations: int = 2,
        patch: int = 3,
        stride: int = 2,
        features: int = 30,
        atoms: int = 512,
        penalty: float = 0.03,
        iterations: int = 16,
        back_projection: int = 5,
        examples: int = 60_000,
        rounds: int = 20,
        degradation: Degradation | None = None,
    ) -> None:
        super().__init__(scale=scale)
        whole("group", group, least=8, most=64)
        if str(motion) not in PARAMETERS:
            raise unknown_name("motion", str(motion), PARAMETERS)
        all_whole(1, alternations=alternations)
        number("foreground_penalty", foreground_penalty)
        self.chunk, self.motion = group, motion
        self.foreground_penalty, self.alternations = foreground_penalty, alternations
        self.coding = SparseCoding(
            scale=scale,
            patch=patch,
            stride=stride,
            features=features,
            atoms=atoms,
            penalty=penalty,
            iterations=iterations,
            back_projection=back_projection,
            examples=examples,
            rounds=rounds,
            degradation=degradation,
        )

    def fit(self, batches: Iterable[Batch]) -> None:
        """Learn the dictionaries, as `scsr` does."""
        self.coding.fit(batches)

    def forward(
        self, frames: Tensor, flows: Tensor | None = None, state: State | None = None
    ) -> tuple[Tensor, State]:
        return torch.stack([self._enlarge_group(group[:, 0]) for group in frames])[:, :, None], ()

    def _enlarge_group(self, frames: Tensor) -> Tensor:
        parts = decompose(
            frames, self.foreground_penalty, motion=self.motion, iterations=self.alternations
        )
        background = self.coding(parts.background[None, None, None])[0][0, 0, 0]
        degradation, steps = self.coding.degradation, self.coding.back_projection
        enlarged = frames.new_empty(len(frames), *background.shape)
        for index, frame in enumerate(frames):
            moved, _ = transformed(background, torch.linalg.inv(parts.transforms[index]))
            moved = parts.gains[index] * moved
            # Found again on the frame's own grid: warping it there and back would blur it twice.
            foreground = self._busy_blocks(frame - degradation(moved), frame)
            smooth = degradation.interpolate(foreground)[None, None]
            whole = moved + self.coding.enlarge(smooth)[0, 0]
            enlarged[index] = back_project(whole, frame, degradation, steps)
        return enlarged

    def _busy_blocks(self, residual: Tensor, frame: Tensor) -> Tensor:
        """`residual`, unshrunk, in the blocks where any of it survives shrinking; else zero."""
        survivors = tree_shrink(residual, frame, self.foreground_penalty).abs()
        busy = functional.max_pool2d(survivors[None], _BLOCK, ceil_mode=True)[0] > 0
        mask = busy.repeat_interleave(_BLOCK, 1).repeat_interleave(_BLOCK, 0)
        return residual * mask[: len(frame), : frame.shape[1]]
