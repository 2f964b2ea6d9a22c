"""One device's share of a job's pieces."""

import math
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass

import torch
from torch import Tensor

from vsr.errors import SettingError
from vsr.inference.background import in_background
from vsr.inference.job.folder import JobFolder
from vsr.inference.job.pieces import Piece, PieceFrame, context_of, cut_into_pieces
from vsr.inference.job.writing import luma_writer, piece_file
from vsr.inference.memory.fallback import GuardedNetwork
from vsr.inference.memory.resources import release_free_memory
from vsr.inference.memory.tiled_step import TiledStep
from vsr.inference.memory.tiling import CPU_TILE, TiledNetwork, is_out_of_memory
from vsr.inference.precision import InferenceNetwork, for_inference, replace_networks
from vsr.inference.streaming import stream
from vsr.media.picture import Size
from vsr.media.write.sink import Sink
from vsr.media.write.target import Target
from vsr.methods import Method, Network


def prepare(
    method: Method,
    device: torch.device,
    tile: int | None = None,
    size: Size = (1, 1),
    *,
    compile: bool = False,
) -> Method:
    """A tuned copy of `method` that survives overflow, and frames as large as `size`."""
    side = tile or (CPU_TILE if device.type == "cpu" else None)

    def protect(network: Network) -> Network:
        assert isinstance(network, InferenceNetwork)
        return TiledNetwork(GuardedNetwork(network), side)

    tuned = for_inference(method, device, compile=compile)
    replace_networks(tuned, protect)
    if _is_large(size, device) and TiledStep.suits(tuned):
        return TiledStep(tuned, _step_tile(device))
    return tuned


def _is_large(size: Size, device: torch.device) -> bool:
    """Whether saving memory matters more than the last of the speed."""
    return math.prod(size) > 4 * _step_tile(device) ** 2


def _step_tile(device: torch.device) -> int:
    return 512 if device.type == "cpu" else 2048


@dataclass(frozen=True)
class Work:
    """What all the workers of a job have in common."""

    method: Method
    sink: Sink
    target: Target
    #: None when the output is a pipe.
    folder: JobFolder | None
    #: None for a single piece.
    piece_seconds: float | None
    tile: int | None
    compile: bool = False


@dataclass(frozen=True)
class Worker:
    """Reads the whole input, and upscales the unfinished pieces that are its own."""

    work: Work
    device: torch.device
    owns: Callable[[int], bool]
    #: Called with how many frames were just finished, now or by an earlier run. It may raise.
    advance: Callable[[int], None]

    def run(self) -> tuple[int, int]:
        """Returns the numbers of pieces and of frames in the whole video."""
        work, pieces, frames = self.work, 0, 0
        try:
            size = work.sink.source.description.size
            method = prepare(work.method, self.device, work.tile, size, compile=work.compile)
            with closing(in_background(work.sink.source.pictures())) as pictures:
                for piece in cut_into_pieces(pictures, work.piece_seconds, context_of(work.method)):
                    done = work.folder is not None and work.folder.piece(piece.index).exists()
                    wanted = self.owns(piece.index) and not done
                    frames += self._upscale(method, piece) if wanted else self._skip(piece)
                    pieces += 1
        except (RuntimeError, MemoryError) as error:
            if not is_out_of_memory(error):
                raise
            remedy = "a smaller scale" + (" or --device cpu" if self.device.type != "cpu" else "")
            raise SettingError(
                f"{work.sink.source.name}: {self.device} is out of memory; use {remedy}"
            ) from error
        return pieces, frames

    def _skip(self, piece: Piece) -> int:
        count = 0
        for frame in piece.frames:
            count += (own := frame.piece == piece.index)
            self.advance(own and self.owns(piece.index))
        return count

    def _upscale(self, method: Method, piece: Piece) -> int:
        work, count = self.work, 0
        waiting: deque[PieceFrame] = deque()
        # On large frames the flow takes as much memory as the method, so they take turns.
        large = _is_large(work.sink.source.description.size, self.device)

        def lumas() -> Iterator[Tensor]:
            for frame in piece.frames:
                waiting.append(frame)
                yield torch.from_numpy(frame.picture.unit_luma())

        with (
            piece_file(work.target, work.folder, piece.index) as file,
            luma_writer(work.sink, file, work.folder) as write,
            closing(stream(method, lumas(), device=self.device, overlap=not large)) as enlarged,
        ):
            for luma in enlarged:
                frame = waiting.popleft()
                if own := frame.piece == piece.index:
                    write(luma, frame.picture, frame.number)
                    count += 1
                if large:
                    release_free_memory()
                self.advance(own)
        return count
