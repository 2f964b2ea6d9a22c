"""What samplers that cut their batches from a pool of shots have in common."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import Any

from vsr.data.batches.cutting import Cutter

#: Names one shot among all that a sampler makes.
ShotKey = tuple[int, ...]


class PooledSampler(ABC):
    """Making a shot is dear and cutting it is cheap, so other processes can do the first."""

    def __init__(self) -> None:
        #: Each training process draws its own samples.
        self.rank = 0
        #: Where the batches are cut.
        self.cutter = Cutter()
        #: Where the pool gets its shots.
        self.supply: Callable[[ShotKey], Any] = self.make_shot

    @abstractmethod
    def sample(self, step: int) -> Any:
        """The batch of one step."""

    @abstractmethod
    def missing_shots(self, step: int) -> Iterable[ShotKey]:
        """Those that `sample(step)` would have to make now."""

    @abstractmethod
    def make_shot(self, key: ShotKey) -> Any:
        """A pure function of the seed, the rank and `key`."""

    def make_whole_shot(self, key: ShotKey) -> Any:
        """As `make_shot`, with the work done that it leaves until it is needed."""
        return self.make_shot(key)
