"""What makes a job's luma. The runner does the rest: pieces, resuming, encoding and joining."""

import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing

import torch
from torch import Tensor

from vsr.errors import VsrError
from vsr.inference.finishing import Finisher, FinishingPlan
from vsr.inference.graphs import with_graph
from vsr.inference.memory.estimate import frames_at_once
from vsr.inference.memory.guards import is_large, with_guards
from vsr.inference.streaming import stream
from vsr.jobs.producing.pieces import Context, Piece, PieceFrame, context_of
from vsr.jobs.producing.rgb import planes_of, rgb_input
from vsr.media.picture import Size
from vsr.methods import Method

Lumas = Generator[tuple[PieceFrame, Tensor] | tuple[PieceFrame, Tensor, Tensor], None, None]


class Producer(ABC):
    """Works on one device. Each piece of the video goes, in order, to `lumas` or to `skip`.

    A piece's lumas must not depend on which of the earlier pieces were skipped.
    """

    context = Context()
    #: What restores the chroma that goes with its lumas. None resamples it.
    finisher: Finisher | None = None
    #: How many of its frames are finished and fetched from the device at once.
    batch = 1

    @abstractmethod
    def lumas(self, piece: Piece) -> Lumas:
        """Each of the piece's own frames, with its new `[1, H, W]` luma in 0..1.

        Any chroma that was enlarged along with it comes third, for the finisher.
        """

    def skip(self, piece: Piece) -> Iterator[PieceFrame]:
        """The own frames of a piece that is finished already, or is another worker's."""
        return filter(piece.owns, piece.frames)

    def close(self) -> None:
        """Let go of any files."""
        return


class Upscaler(Producer):
    """Runs `method`, which is on the CPU, over frames of about `size`, `chunk` in each call."""

    finisher: Finisher

    def __init__(
        self,
        method: Method,
        device: torch.device,
        size: Size,
        *,
        tile: int | None,
        compile: bool,
        finishing: FinishingPlan,
        chunk: int | None = None,
    ) -> None:
        self.context = context_of(method)
        guarded = with_guards(method, device, tile, size, compile=compile)
        self.method = guarded if compile else with_graph(guarded, device, size)
        self.device, self.finisher = device, Finisher(finishing, device, tile)
        self.large, self.chunk = is_large(size, device), chunk
        if device.type != "cpu":
            length = chunk or method.chunk
            self.batch = min(length, frames_at_once(math.prod(size), length))

    def lumas(self, piece: Piece) -> Lumas:
        waiting: deque[PieceFrame] = deque()
        quantisers: deque[float] = deque()
        rgb, matrix = self.method.takes_rgb, self.finisher.finishing.matrix

        def inputs() -> Iterator[Tensor]:
            """`stream` takes pixels alone, so each frame and its QP wait beside it, in order."""
            for frame in piece.frames:
                waiting.append(frame)
                if self.method.takes_damage:
                    quantisers.append(self.finisher.quantiser_of(frame.picture))
                picture = frame.picture
                yield rgb_input(picture, matrix) if rgb else torch.from_numpy(picture.unit_luma())

        # A second window of large frames would take too much memory.
        enlarged = stream(
            self.method,
            inputs(),
            device=self.device,
            overlap=not self.large,
            quantisers=iter(quantisers.popleft, None),
            strengths=self.finisher.finishing.strengths,
            chunk=self.chunk,
        )
        with closing(enlarged):
            for luma in enlarged:
                if not piece.owns(frame := waiting.popleft()):
                    continue
                if rgb:
                    luma, chroma = planes_of(luma, frame.picture, matrix)
                    yield frame, self.finisher.finished_luma(luma, frame.picture), chroma
                else:
                    yield frame, self.finisher.finished_luma(luma, frame.picture)


class GivenLumas(Producer):
    """Lumas that were made elsewhere, for a job of one piece that writes the file `name`."""

    def __init__(self, lumas: Iterable[Tensor], name: str) -> None:
        self.given, self.name = lumas, name

    def lumas(self, piece: Piece) -> Lumas:
        pairs = zip(piece.frames, self.given, strict=False)
        if (first := next(pairs, None)) is None:
            raise VsrError(f"{self.name}: there are no frames to write")
        yield first
        yield from pairs
