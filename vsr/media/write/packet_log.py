"""A piece of compressed video on disk: its packets in decoding order, with exact times.

No container is used, since each of them rounds or shifts times in its own way.
"""

import os
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

from vsr.errors import OutputError

_HEADER = struct.Struct("<qqq?Q")


class Record(NamedTuple):
    """One packet. Times are in the video's ticks."""

    time: int
    duration: int
    #: For the n-th packet, the time of the n-th frame on show. Joining takes one delay off it.
    decode_time: int
    key: bool
    data: bytes


def write_record(file: BinaryIO, record: Record) -> None:
    file.write(_HEADER.pack(*record[:-1], len(record.data)))
    file.write(record.data)


def read_records(path: Path, *, with_data: bool = True) -> Iterator[Record]:
    """The packets of one piece."""
    size = path.stat().st_size
    with path.open("rb") as file:
        while header := file.read(_HEADER.size):
            time, duration, decode_time, key, length = _HEADER.unpack(
                header.ljust(_HEADER.size, b"\xff")
            )
            if file.tell() + length > size:
                raise OutputError(f"{path}: this piece is damaged; delete it and run again")
            if not with_data:
                file.seek(length, os.SEEK_CUR)
            yield Record(time, duration, decode_time, key, file.read(length) if with_data else b"")
