"""The base of methods that are built around another method."""

from abc import abstractmethod

from torch import Tensor

from vsr.methods.contract import Method, State
from vsr.methods.frames import Frames


class Wrapper(Method):
    """Declares what `inner` does, with a halo that is wider by `reach`. A subclass has a `step`."""

    def __init__(self, inner: Method, *, scale: int, reach: int) -> None:
        super().__init__(scale=scale, flow=inner.flow)
        self.inner = inner
        self.before, self.after, self.chunk = inner.before, inner.after, inner.chunk
        self.flow_on_enlarged, self.takes_rgb = inner.flow_on_enlarged, inner.takes_rgb
        self.takes_damage, self.blind = inner.takes_damage, inner.blind
        self.gpu_chunk, self.frame_by_frame = inner.gpu_chunk, inner.frame_by_frame
        self.held_bytes, self.chroma_siting = inner.held_bytes, inner.chroma_siting
        self.halo = None if inner.halo is None else inner.halo + reach

    @property
    def chroma_step(self) -> int | None:
        return self.inner.chroma_step

    @property
    def working_scale(self) -> int:
        return self.inner.working_scale

    @abstractmethod
    def step(
        self, frames: Frames, flows: Tensor | None = None, state: State | None = None
    ) -> tuple[Frames, State]: ...

    def forward(
        self,
        frames: Tensor,
        flows: Tensor | None = None,
        state: State | None = None,
        damage: Tensor | None = None,
    ) -> tuple[Tensor, State]:
        enlarged, state = self.step(Frames.of(frames, damage), flows, state)
        return enlarged.pixels(self.frame_channels), state

    def flow_pairs(self, length: int) -> list[tuple[int, int]]:
        return self.inner.flow_pairs(length)

    def initial_state(self, frames: Tensor) -> State:
        return self.inner.initial_state(frames)

    def estimate_flow(self, first: Tensor, second: Tensor) -> Tensor:
        return self.inner.estimate_flow(first, second)


class PostProcessed(Wrapper):
    """Runs `inner` with its own state, and then `process` on each plane of luma's size."""

    @property
    def chroma_step(self) -> int | None:
        return 1 if self.inner.chroma_step == 1 else None

    @abstractmethod
    def process(self, enlarged: Tensor, frames: Tensor) -> Tensor:
        """The result, from what `inner` made of the window `frames`."""

    def step(
        self, frames: Frames, flows: Tensor | None = None, state: State | None = None
    ) -> tuple[Frames, State]:
        enlarged, state = self.inner.step(frames, flows, state)
        luma = self.process(enlarged.luma, frames.luma)
        if enlarged.chroma is None or frames.chroma is None:
            return Frames(luma), state
        return Frames(luma, self.process(enlarged.chroma, frames.chroma)), state
