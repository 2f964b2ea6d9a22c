"""One device's share of a job's pieces."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, field

import torch

from vsr.errors import SettingError
from vsr.inference.background import in_background
from vsr.inference.finishing import FinishingPlan
from vsr.inference.job.folder import JobFolder
from vsr.inference.job.pieces import Piece, cut_into_pieces
from vsr.inference.job.planar import PlanarUpscaler
from vsr.inference.job.producers import Producer, Upscaler
from vsr.inference.job.writing import luma_writer, piece_file
from vsr.inference.memory.tiling import is_out_of_memory
from vsr.media.read.source import Source
from vsr.media.write.sink import Sink
from vsr.media.write.target import Target
from vsr.methods import Method
from vsr.methods.contract import Planar


@dataclass(frozen=True)
class Work:
    """What all the workers of a job have in common."""

    #: What enlarges the sink's source, unless there is a `producer`.
    method: Method | None
    sink: Sink
    target: Target
    #: None when the output is a pipe.
    folder: JobFolder | None
    #: None for a single piece.
    piece_seconds: float | None
    tile: int | None
    compile: bool = False
    producer: Callable[[torch.device], Producer] | None = None
    finishing: FinishingPlan = field(default_factory=FinishingPlan)
    #: What the `producer` reads beside the sink's source.
    other_sources: Sequence[Source] = ()

    def producer_on(self, device: torch.device) -> Producer:
        """What makes the lumas for the worker on `device`."""
        if self.producer is not None:
            return self.producer(device)
        assert self.method is not None
        source, finishing = self.sink.source, self.finishing
        return upscaler_for(self.method, device, source, finishing, self.tile, self.compile)


def upscaler_for(
    method: Method,
    device: torch.device,
    source: Source,
    finishing: FinishingPlan,
    tile: int | None = None,
    compile: bool = False,
) -> Producer:
    """The producer that suits `method`, for the pictures of `source`."""
    if isinstance(method, Planar):
        return PlanarUpscaler(method, device, tile=tile, compile=compile, finishing=finishing)
    size = source.description.size
    return Upscaler(method, device, size, tile=tile, compile=compile, finishing=finishing)


@dataclass(frozen=True)
class Worker:
    """Reads the whole input, and makes the unfinished pieces that are its own."""

    work: Work
    device: torch.device
    owns: Callable[[int], bool]
    #: Called with how many frames were just finished, now or by an earlier run. It may raise.
    advance: Callable[[int], None]
    #: Called before a piece counts as finished. It raises if the piece must not be kept.
    check: Callable[[], None] = lambda: None

    def run(self) -> tuple[int, int]:
        """Returns the numbers of pieces and of frames in the whole video."""
        work, pieces, frames = self.work, 0, 0
        try:
            with (
                closing(work.producer_on(self.device)) as producer,
                closing(in_background(work.sink.source.pictures())) as pictures,
            ):
                for piece in cut_into_pieces(pictures, work.piece_seconds, producer.context):
                    done = work.folder is not None and work.folder.piece(piece.index).exists()
                    step = self._make if self.owns(piece.index) and not done else self._skip
                    frames += step(producer, piece)
                    pieces += 1
                    if work.piece_seconds is None:  # its producer may have ended before the source
                        break
        except (RuntimeError, MemoryError) as error:
            if not is_out_of_memory(error):
                raise
            remedy = "a smaller scale" + (" or --device cpu" if self.device.type != "cpu" else "")
            raise SettingError(
                f"{work.sink.source.name}: {self.device} is out of memory; use {remedy}"
            ) from error
        return pieces, frames

    def _skip(self, producer: Producer, piece: Piece) -> int:
        count = 0
        for _ in producer.skip(piece):
            count += 1
            self.advance(self.owns(piece.index))
        return count

    def _make(self, producer: Producer, piece: Piece) -> int:
        work, count = self.work, 0
        with (
            piece_file(work.target, work.folder, piece.index) as file,
            luma_writer(work.sink, file, work.folder, producer.finisher) as write,
            closing(producer.lumas(piece)) as lumas,
        ):
            for frame, luma, *chroma in lumas:
                write(luma, frame.picture, frame.number, *chroma)
                count += 1
                self.advance(1)
            self.check()
        return count
