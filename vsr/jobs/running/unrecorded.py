"""Release 1 recorded nothing of its pieces, so they are checked against the input's frames."""

import os
from collections.abc import Iterator
from contextlib import closing, suppress
from io import BytesIO
from pathlib import Path

import numpy as np

from vsr.errors import VsrError
from vsr.jobs.producing.pieces import Context, PieceFrame, cut_into_pieces
from vsr.jobs.running.folder import JobFolder
from vsr.media.read.images.stills import still_size
from vsr.media.write.compose import compose
from vsr.media.write.packet_log import read_records
from vsr.media.write.sink import Sink
from vsr.media.write.sink_stills import StillSink


def record_whole_pieces(folder: JobFolder, sink: Sink, piece_seconds: float | None) -> None:
    """Give a record to each piece of release 1 that has all its frames."""
    waiting = set(folder.of_release_1())
    if not waiting:
        return
    with closing(sink.source.pictures()) as pictures:
        for piece in cut_into_pieces(pictures, piece_seconds, Context()):
            if (path := folder.piece(piece.index)) in waiting:
                waiting.remove(path)
                with suppress(OSError, VsrError):
                    if _is_whole(path, piece.frames, sink, folder.result):
                        folder.record(path, path)
            if not waiting:
                return
            for _ in piece.frames:
                pass


def _is_whole(path: Path, frames: Iterator[PieceFrame], sink: Sink, result: Path) -> bool:
    if sink.size_is_exact:
        return path.stat().st_size == sum(_stored_bytes(frame, sink) for frame in frames)
    if not isinstance(sink, StillSink):
        return sum(1 for _ in read_records(path, with_data=False)) == sum(1 for _ in frames)
    names = [frame.picture.name or f"{frame.number + 1:06d}.png" for frame in frames]
    if not all(still_size(result / name) for name in names):
        return False
    path.write_bytes(b"".join(os.fsencode(name) + b"\0" for name in names))  # as today's pieces do
    return True


def _stored_bytes(frame: PieceFrame, sink: Sink) -> int:
    placement, file = sink.place(frame.picture), BytesIO()
    blank = np.zeros(placement.size, np.float32)
    with sink.piece(file, Path()) as write:
        write(compose(blank, frame.picture, sink.layout, placement), frame.number)
    return file.tell()
