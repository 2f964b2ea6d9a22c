"""What enlarges a job's pictures. The runner does the rest: pieces, resuming and encoding."""

import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Generator, Iterator
from contextlib import closing
from itertools import groupby, islice

import torch

from vsr.inference.chroma_averaging import ChromaAverage
from vsr.inference.compiling import compile_cells, compiles_cells
from vsr.inference.finishing import Finisher, FinishingPlan
from vsr.inference.graphs import with_graph
from vsr.inference.memory.estimate import frames_at_once
from vsr.inference.memory.guards import is_large, with_guards
from vsr.inference.streaming import stream_frames
from vsr.jobs.producing.composing import Enlarged
from vsr.jobs.producing.pieces import Context, Piece, PieceFrame, context_of
from vsr.jobs.producing.planes import frames_of, planes_of
from vsr.media.picture import Size
from vsr.methods import Frames, Method
from vsr.methods.contract import as_frames
from vsr.ops.measures.cuts import CutDetector

Results = Generator[Enlarged, None, None]


class Producer(ABC):
    """Works on one device. Each piece of the video goes, in order, to `enlarged` or to `skip`.

    A piece's frames must not depend on which of the earlier pieces were skipped.
    """

    context = Context()
    #: What restores the chroma that goes with its lumas. None resamples it.
    finisher: Finisher | None = None
    #: How many of its frames are finished and fetched from the device at once.
    batch = 1

    @abstractmethod
    def enlarged(self, piece: Piece) -> Results:
        """Each of the piece's own frames, with its new planes."""

    def skip(self, piece: Piece) -> Iterator[PieceFrame]:
        """The own frames of a piece that is finished already, or is another worker's."""
        return filter(piece.owns, piece.frames)

    def close(self) -> None:
        """Let go of any files."""
        return


class Upscaler(Producer):
    """Runs `method`, which is on the CPU, over frames of about `size`, `chunk` in each call.

    With `overlap`, another thread reads a piece's frames.
    """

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
        overlap: bool = True,
    ) -> None:
        self.context = context_of(method)
        of_networks = compile and not compiles_cells(method, device)
        guarded = with_guards(method, device, tile, size, compile=of_networks)
        if compile and not of_networks:
            compile_cells(guarded)
        self.method = guarded if of_networks else with_graph(guarded, device, size, chunk)
        self.device, self.finisher = device, Finisher(finishing, device, tile)
        # A second window of large frames would take too much memory.
        self.overlap, self.chunk = overlap and not is_large(size, device), chunk
        if device.type != "cpu":
            length = chunk or method.chunk
            self.batch = min(length, frames_at_once(math.prod(size), length))

    def enlarged(self, piece: Piece) -> Results:
        with closing(self._unfinished(piece)) as frames:
            while batch := list(islice(frames, self.batch)):
                for _, group in groupby(batch, _kind):
                    yield from self._finished(list(group))

    def _finished(self, alike: list[Enlarged]) -> Iterator[Enlarged]:
        lumas = as_frames([each.luma[None] for each in alike])[0]
        finished = self.finisher.finished_luma(lumas, [each.picture for each in alike])
        return (each._replace(luma=luma) for each, luma in zip(alike, finished, strict=True))

    def _unfinished(self, piece: Piece) -> Results:
        waiting: deque[PieceFrame] = deque()  # the pictures whose results are yet to come
        finisher, plan, flow = self.finisher, self.finisher.finishing, self.method.flow
        form, detector = (self.method, plan.matrix), CutDetector()
        device = torch.device("cpu") if flow is not None and flow.cpu_only else self.device

        def inputs() -> Iterator[Frames]:
            for frame in piece.frames:
                waiting.append(frame)
                picture = finisher.aligned(frame.picture)
                yield frames_of(picture, finisher.quantiser_of(picture), *form, device)

        def is_cut(_: Frames) -> bool:
            picture = waiting[-1].picture
            return detector.in_stored(picture.luma, picture.layout.unit)

        results = stream_frames(
            self.method,
            inputs(),
            device=self.device,
            overlap=self.overlap,
            strengths=plan.conditioning,
            chunk=self.chunk,
            is_cut=is_cut,
        )
        average = ChromaAverage() if plan.averages_chroma else None
        with closing(results):
            for result in results:
                frame = waiting.popleft()
                if average is not None:
                    frame = frame._replace(picture=average(frame.picture, result.luma[0, 0]))
                if piece.owns(frame):
                    luma, chroma = planes_of(result, frame.picture, *form)
                    yield Enlarged(luma, frame.picture, frame.number, chroma)


def _kind(frame: Enlarged) -> object:
    return frame.picture.size, frame.picture.layout, any(frame.picture.field)
