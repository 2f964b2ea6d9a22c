"""One device's share of a job's pieces."""

import gc
import logging
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace

import torch

from vsr.errors import SettingError
from vsr.inference.finishing import FinishingPlan
from vsr.inference.memory.guards import fitted_chunk
from vsr.inference.memory.tiling import is_out_of_memory
from vsr.jobs.producing.frame_by_frame import FrameByFrame
from vsr.jobs.producing.pieces import Piece, cut_into_pieces
from vsr.jobs.producing.producers import Producer, Upscaler
from vsr.jobs.running.folder import JobFolder
from vsr.jobs.running.writing import frame_writer, piece_file
from vsr.media.read.source import Source
from vsr.media.write.sink import Sink
from vsr.media.write.target import Target
from vsr.methods import Method
from vsr.read_ahead import in_background

log = logging.getLogger(__name__)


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
    #: Whether the user has set the method's chunk, so that it must not be fitted to a GPU.
    chunk_is_set: bool = False

    def chunk_on(self, device: torch.device) -> int | None:
        """The frames in each call, or None where the method's own chunk stands."""
        if self.method is None or self.chunk_is_set:
            return None
        return fitted_chunk(self.method, device, self.sink.source.description.size)

    def producer_on(self, device: torch.device, chunk: int | None = None) -> Producer:
        """What makes the lumas for the worker on `device`."""
        if self.producer is not None:
            return self.producer(device)
        assert self.method is not None
        source, finishing = self.sink.source, self.finishing
        return upscaler_for(self.method, device, source, finishing, self.tile, self.compile, chunk)


def upscaler_for(
    method: Method,
    device: torch.device,
    source: Source,
    finishing: FinishingPlan,
    tile: int | None = None,
    compile: bool = False,
    chunk: int | None = None,
) -> Producer:
    """The producer that suits `method`, for the pictures of `source`."""
    if method.frame_by_frame:
        return FrameByFrame(method, device, tile=tile, compile=compile, finishing=finishing)
    size = source.description.size
    return Upscaler(
        method, device, size, tile=tile, compile=compile, finishing=finishing, chunk=chunk
    )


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
        """Returns the numbers of pieces and of frames in the whole video.

        If a GPU's memory runs out, it goes on from the unfinished piece with half the chunk.
        """
        work, chunk, counted = self.work, self.work.chunk_on(self.device), 0
        can_repeat = work.folder is not None and not work.sink.source.is_pipe

        def advance(frames: int) -> None:
            nonlocal counted
            counted += frames
            self.advance(frames)

        while True:
            try:
                return replace(self, advance=advance)._run_with(chunk)
            except (RuntimeError, MemoryError) as error:
                if not is_out_of_memory(error):
                    raise
                if chunk is None or chunk == 1 or not can_repeat:
                    problem = f"{work.sink.source.name}: {self.device} is out of memory"
                    raise SettingError(f"{problem}; {self._remedies(chunk)}") from error
            gc.collect()  # the error's frames held the failed attempt's tensors
            chunk //= 2
            log.warning("%s is out of memory; going on with chunks of %d", self.device, chunk)
            advance(-counted)

    def _remedies(self, chunk: int | None) -> str:
        """Those that keep the device."""
        remedies, method = ["close other programs"], self.work.method
        if method is not None and method.gpu_chunk and method.chunk > 1:
            if shorter := (chunk or method.chunk) // 2:
                remedies.append(f"add --set chunk={shorter}")
            remedies.append("use --method fast")
        elif method is not None and not method.frame_by_frame:
            remedies.append("use --method realtime")
        return f"{', '.join(remedies)}, or choose a smaller scale"

    def _run_with(self, chunk: int | None) -> tuple[int, int]:
        work, pieces, frames = self.work, 0, 0
        with (
            closing(work.producer_on(self.device, chunk)) as producer,
            closing(in_background(work.sink.source.pictures())) as pictures,
        ):
            for piece in cut_into_pieces(pictures, work.piece_seconds, producer.context):
                done = work.folder is not None and work.folder.piece(piece.index).exists()
                step = self._make if self.owns(piece.index) and not done else self._skip
                frames += step(producer, piece)
                pieces += 1
                if work.piece_seconds is None:  # its producer may have ended before the source
                    break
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
            frame_writer(work.sink, file, work.folder, producer.finisher, producer.batch) as write,
            closing(producer.enlarged(piece)) as frames,
        ):
            for frame in frames:
                write(frame)
                count += 1
                self.advance(1)
            self.check()
        return count
