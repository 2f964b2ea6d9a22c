"""What a whole input shows, which a network sees too little of to tell: tape, or no noise."""

from functools import cached_property
from weakref import WeakKeyDictionary, proxy

from vsr.inference.tape_signs import chroma_delay, is_smeared
from vsr.jobs.measuring import LumaNoise, luma_noise
from vsr.media.picture import Picture
from vsr.media.read.source import Source

_SAMPLES, _WIDEST_TAPE = 8, 800
_NO_NOISE = 0.15  # levels
_known: WeakKeyDictionary[Source, "Traits"] = WeakKeyDictionary()


class Traits:
    """Each is measured once, when it is first asked for. A pipe or a very short clip has none."""

    def __init__(self, source: Source) -> None:
        self._source = proxy(source)
        self._can_sample = not source.is_pipe and (source.description.frames or 0) >= _SAMPLES

    @cached_property
    def is_tape(self) -> bool:
        return is_smeared(self._tape_sized)

    @cached_property
    def chroma_delay(self) -> float:
        """In pixels. A filter may have moved the chroma already."""
        return 0.0 if self._source.reading.filter else chroma_delay(self._tape_sized)

    @property
    def lack_of_noise(self) -> float | None:
        """Its noise in levels, if that is next to none."""
        return self._noise.between if self._noise and self._noise.between <= _NO_NOISE else None

    @property
    def noise_beside_texture(self) -> float | None:
        """Its noise in levels, if most of what looks like noise in it is texture."""
        return self._noise.beside_texture if self._noise else None

    @cached_property
    def _noise(self) -> LumaNoise | None:
        return luma_noise(self._source) if self._can_sample else None

    @cached_property
    def _tape_sized(self) -> list[Picture]:
        fits = self._can_sample and self._source.description.size[1] <= _WIDEST_TAPE
        return list(self._source.sample(_SAMPLES)) if fits else []


def traits_of(source: Source) -> Traits:
    """An excerpt has those of its film, so that a preview shows what the job will do."""
    entire = source.entire()
    if entire not in _known:
        _known[entire] = Traits(entire)
    return _known[entire]
