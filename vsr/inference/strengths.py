"""How hard to denoise and deblock."""

from dataclasses import dataclass

from vsr.ops.measures.damage import Damage


@dataclass(frozen=True)
class Strengths:
    """Each is from 0 to 1, or None for what the measurement asks."""

    def told(self, measured: Damage) -> Damage:
        return measured


AUTOMATIC = Strengths()
