"""The lumas of a fusion job, piece by piece."""

from collections import deque
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import partial
from itertools import chain

import torch
from torch import Tensor

from vsr.data.fusion.copy_reader import TimedCopy
from vsr.data.fusion.matching import Item, Replay, agree, by_time
from vsr.inference.memory.fallback import checked_once
from vsr.jobs.fusion.copies import Enlarger
from vsr.jobs.producing.composing import Enlarged
from vsr.jobs.producing.pieces import Context, Piece, PieceFrame, context_of
from vsr.jobs.producing.producers import Producer, Results
from vsr.methods.fusion import Lfbf, blend

#: The copies of one frame, each with its enlargement if that was asked for.
Matches = list[Item[Tensor | None]]


class Fuser(Producer):
    """Fuses the copies that `enlargers` read, of which the first leads.

    With `plain_start` the solver makes its own start, so nothing is enlarged.
    """

    def __init__(
        self,
        solver: Lfbf,
        enlargers: Sequence[Enlarger],
        device: torch.device,
        *,
        plain_start: bool,
    ) -> None:
        self.solver, self.enlargers = solver, enlargers
        self.device, self.plain_start = device, plain_start
        # An enlarger reads ahead in its own copy, so a piece needs only the frames before it.
        self.context = Context(max(context_of(each.loaded.method).before for each in enlargers))
        #: For each copy, how many frames it has taken part in, those of skipped pieces included.
        self.frames_used = [0] * len(enlargers)
        self._files = [each.reader.frames() for each in enlargers]
        self._replays = [Replay(frames) for frames in self._files]
        self._recent: deque[Fraction] = deque(maxlen=self.context.before + 1)
        self._origin = Fraction(0)

    def enlarged(self, piece: Piece) -> Results:
        for frame, matches in self._matched(piece, enlarge=not self.plain_start):
            copies = [timed.copy.to(self.device) for timed, _ in matches]
            enlarged = [each for _, each in matches if each is not None]
            with torch.no_grad():
                start = blend(copies, enlarged) if enlarged else None
                fused = checked_once(partial(self.solver.refine, copies, start), self.device)
            yield Enlarged(fused[0], frame.picture, frame.number)

    def skip(self, piece: Piece) -> Iterator[PieceFrame]:
        return (frame for frame, _ in self._matched(piece, enlarge=False))

    def close(self) -> None:
        for frames in self._files:
            frames.close()

    def _matched(self, piece: Piece, *, enlarge: bool) -> Iterator[tuple[PieceFrame, Matches]]:
        """Each of the piece's own frames, with the copies that have it and agree with the lead."""
        first = next(piece.frames)
        if first.number == 0:
            self._origin = first.picture.time
        start = first.picture.time - self._origin
        lead, *others = (replay.play(start) for replay in self._replays)
        # The lead is exact, where a long frame before `start` could pass for a rounded one.
        played = [(each for each in lead if each.time >= start), *others]

        def items(copy: int) -> Iterator[tuple[TimedCopy, Tensor | None]]:
            if enlarge:
                return self.enlargers[copy].enlarged(played[copy])
            return ((each, None) for each in played[copy])

        rows = by_time(items(0), [items(copy) for copy in range(1, len(played))])
        for frame, row in zip(chain([first], piece.frames), rows, strict=False):
            if piece.owns(frame):
                yield frame, self._agreeing(row)
                self._recent.append(frame.picture.time - self._origin)
                for replay in self._replays:
                    replay.forget(self._recent[0], self._recent[-1])

    def _agreeing(self, row: Sequence[Item[Tensor | None] | None]) -> Matches:
        leading, matches = row[0], []
        assert leading is not None
        for copy, item in enumerate(row):
            if item and (item is leading or agree(leading[0], item[0])):
                self.frames_used[copy] += 1
                matches.append(item)
        return matches
