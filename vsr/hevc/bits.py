"""NAL units (Annex B, 7.3.1) and the fixed and Exp-Golomb codes inside them (7.2, 9.2)."""

from collections.abc import Iterator
from typing import NamedTuple

from vsr.hevc.errors import DamagedStream

SPS, PPS, END_OF_SEQUENCE = 33, 34, 36


class NalUnit(NamedTuple):
    """One unit of the base layer. `payload` is free of emulation prevention bytes."""

    type: int
    temporal_id: int
    payload: bytes

    @property
    def is_slice(self) -> bool:
        return self.type <= 9 or 16 <= self.type <= 21

    @property
    def is_random_access_point(self) -> bool:
        return 16 <= self.type <= 23

    @property
    def is_idr(self) -> bool:
        return self.type in (19, 20)


def nal_units(data: bytes) -> Iterator[NalUnit]:
    """The base layer's units in a piece of an Annex B stream."""
    for piece in data.split(b"\0\0\1")[1:]:
        if len(piece) < 2 or piece[0] & 0x80 or not piece[1] & 7:
            raise DamagedStream("a NAL unit has no valid header")
        nuh_layer_id = (piece[0] & 1) << 5 | piece[1] >> 3
        if nuh_layer_id == 0:
            payload = piece[2:].replace(b"\0\0\3", b"\0\0").rstrip(b"\0")
            yield NalUnit(piece[0] >> 1, (piece[1] & 7) - 1, payload)


class Bits:
    """Reads a payload from its start. Each read names its syntax element, for error messages."""

    def __init__(self, payload: bytes) -> None:
        self.payload, self.position = payload, 0

    def unsigned(self, name: str, count: int) -> int:
        """`u(n)`."""
        start, end = self.position, self.position + count
        if end > 8 * len(self.payload):
            raise DamagedStream(f"the data ends at {name}")
        self.position = end
        covering = int.from_bytes(self.payload[start >> 3 : (end + 7) >> 3])
        return covering >> (-end & 7) & ((1 << count) - 1)

    def flag(self, name: str) -> bool:
        """`u(1)`."""
        return bool(self.unsigned(name, 1))

    def index(self, name: str, choices: int) -> int:
        """`u(v)` of just enough bits to tell `choices` things apart."""
        value = self.unsigned(name, max(choices - 1, 0).bit_length())
        return in_range(name, value, 0, choices - 1)

    def golomb(self, name: str, most: int = 2**32) -> int:
        """`ue(v)`."""
        zeros = 0
        while not self.unsigned(name, 1):
            if (zeros := zeros + 1) > 32:
                raise DamagedStream(f"{name} is not a valid code")
        return in_range(name, (1 << zeros) - 1 + self.unsigned(name, zeros), 0, most)

    def signed_golomb(self, name: str, least: int = -(2**31), most: int = 2**31) -> int:
        """`se(v)`."""
        code = self.golomb(name)
        return in_range(name, (code + 1) // 2 if code & 1 else -(code // 2), least, most)


def in_range(name: str, value: int, least: int, most: int) -> int:
    """`value`, if the standard allows it."""
    if not least <= value <= most:
        raise DamagedStream(f"{name} is {value}, outside {least} to {most}")
    return value
