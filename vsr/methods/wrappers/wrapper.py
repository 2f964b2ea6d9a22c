"""The base of methods that are built around another method."""

from abc import abstractmethod

from torch import Tensor

from vsr.methods.contract import Method, State


class Wrapper(Method):
    """Declares what `inner` does, with a halo that is wider by `reach`."""

    def __init__(self, inner: Method, *, scale: int, reach: int) -> None:
        super().__init__(scale=scale, flow=inner.flow)
        self.inner = inner
        self.before, self.after, self.chunk = inner.before, inner.after, inner.chunk
        self.flow_on_enlarged, self.takes_rgb = inner.flow_on_enlarged, inner.takes_rgb
        self.blind = inner.blind
        self.halo = None if inner.halo is None else inner.halo + reach

    def flow_pairs(self, length: int) -> list[tuple[int, int]]:
        return self.inner.flow_pairs(length)

    def initial_state(self, frames: Tensor) -> State:
        return self.inner.initial_state(frames)

    def estimate_flow(self, first: Tensor, second: Tensor) -> Tensor:
        return self.inner.estimate_flow(first, second)


class PostProcessed(Wrapper):
    """Runs `inner` with its own state and damage, and then `process` on its frames."""

    def __init__(self, inner: Method, *, scale: int, reach: int) -> None:
        super().__init__(inner, scale=scale, reach=reach)
        self.takes_damage = inner.takes_damage

    @abstractmethod
    def process(self, enlarged: Tensor, frames: Tensor) -> Tensor:
        """The result, from what `inner` made of the window `frames`."""

    def forward(
        self,
        frames: Tensor,
        flows: Tensor | None = None,
        state: State | None = None,
        damage: Tensor | None = None,
    ) -> tuple[Tensor, State]:
        enlarged, new_state = self.inner.run(frames, flows, state, damage)
        return self.process(enlarged, frames), new_state
