"""How hard to denoise and deblock. A method is steered by what it is told of the damage."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

from vsr.errors import SettingError

if TYPE_CHECKING:
    from vsr.ops.measures.damage import Damage

AUTO = "auto"
# What a strength of 1 stands for, and the quantisers that 0 and 1 stand for.
_MOST_NOISE, _MOST_BLOCKING, _QUANTISERS = 12.0, 0.3, (10.0, 42.0)
CLEAR_GRID = 0.06  # with less blocking, the place of the grid is chance


@dataclass(frozen=True)
class Strengths:
    """Each is from 0 to 1, or None to leave it to the method."""

    denoise: float | None = None
    deblock: float | None = None

    @classmethod
    def parse(cls, denoise: str | float = AUTO, deblock: str | float = AUTO) -> Self:
        """From the flags' values, as numbers or as text."""
        return cls(
            *(
                None if value == AUTO else unit_value(flag, value, f"{AUTO}, or ")
                for flag, value in (("--denoise", denoise), ("--deblock", deblock))
            )
        )

    def applied_to(self, damage: "Damage") -> "Damage":
        """The measured `damage`, with what the user has set in its place."""
        zero = 0 * damage.noise
        if self.denoise is not None:
            damage = damage.with_stated_noise(self.denoise * _MOST_NOISE)
        if self.deblock is not None:
            (least, most), clear = _QUANTISERS, damage.blocking > CLEAR_GRID
            damage = damage._replace(
                quantiser=zero + least + self.deblock * (most - least),
                blocking=zero + self.deblock * _MOST_BLOCKING,
                blocking_doubt=zero,
                grid_row=damage.grid_row * clear,
                grid_column=damage.grid_column * clear,
            )
        return damage


def denoise_for(noise: float) -> float:
    """The strength that states this much noise."""
    return min(noise / _MOST_NOISE, 1.0)


def unit_value(flag: str, value: str | float, others: str = "") -> float:
    """A flag's number from 0 to 1."""
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = float("nan")
    if isinstance(value, bool) or not 0 <= number <= 1:
        raise SettingError(f"{flag} takes {others}a number from 0 to 1, got {value!r}")
    return number


AUTOMATIC = Strengths()
