"""A file as a sequence of copies of frames, with all that its bitstream says about them."""

from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import torch

from vsr.hevc.errors import DamagedStream, StreamError
from vsr.hevc.files import ParsedFrame, read_frames
from vsr.media.picture import Layout, Picture
from vsr.media.quantisers import step_of_qp
from vsr.media.read.bitstream import Bitstream
from vsr.media.read.source import Source
from vsr.media.read.video import VideoSource
from vsr.methods.fusion import Coding, Copy, Reduction
from vsr.methods.fusion.copies import coding_variance
from vsr.ops.resize import resize

#: For lossy video whose quantiser cannot be read: about that of a good stream.
ASSUMED_QP = 28


class TimedCopy(NamedTuple):
    """One frame. Its `time` is in seconds from its file's first frame."""

    copy: Copy
    time: Fraction
    duration: Fraction
    #: Whether the copy's error is a guess, as its codec does not tell.
    guessed: bool


class CopyReader:
    """Reads `source`, with its luma on the scale of `layout`.

    `noise_std` is the error from before the codec. A lossy codec that does not give its quantiser
    is taken to have used `assumed_qp`.
    """

    def __init__(
        self,
        source: Source,
        reduction: Reduction,
        layout: Layout,
        *,
        noise_std: float,
        assumed_qp: float = ASSUMED_QP,
    ) -> None:
        self.source, self.reduction, self.layout = source, reduction, layout
        self.noise_std, self.assumed_qp = noise_std, assumed_qp
        self.codec, self.has_sound = "frames", False
        self._lossy = any(file.suffix.lower() in (".jpg", ".jpeg") for file in source.files[:1])
        if isinstance(source, VideoSource) and source.path is not None:
            with Bitstream(source.path) as bitstream:
                self.codec, self._lossy = bitstream.codec, bitstream.lossy
                self.has_sound = bitstream.has_sound
        #: Why the HEVC reader failed, if it did.
        self.problems: list[StreamError] = []

    @property
    def damage(self) -> list[str]:
        """One line for each thing found wrong with the file so far."""
        of_stream = [str(each) for each in self.problems if isinstance(each, DamagedStream)]
        return [f"{self.source.name}: {each}" for each in self.source.damage] + of_stream

    def frames(self) -> Generator[TimedCopy, None, None]:
        with ExitStack() as stack:
            coded: Iterator[ParsedFrame] = iter(())
            if self.codec in ("h264", "hevc") and self.source.path is not None:
                coded = stack.enter_context(closing(read_frames(self.source.path, self.problems)))
            first, qp = None, None
            for picture in stack.enter_context(closing(self.source.pictures())):
                first = picture.time if first is None else first
                frame = next(coded, None)
                qp = qp if frame is None or frame.qp is None else frame.qp
                copy = self._copy(picture, frame, qp)
                yield TimedCopy(
                    copy, picture.time - first, picture.duration, self._lossy and qp is None
                )

    def _copy(self, picture: Picture, frame: ParsedFrame | None, qp: float | None) -> Copy:
        own, wanted = picture.layout.luma_levels, self.layout.luma_levels
        gain = wanted.span / own.span / self.layout.unit
        luma = (picture.luma.astype(np.float32) - own.zero) * gain + wanted.zero / self.layout.unit
        pixels = torch.from_numpy(luma)[None, None]
        size = self.reduction.small
        # Turning, deinterlacing and resizing all move the pixels off the grid of units.
        if (
            frame
            and frame.picture
            and picture.size == size
            and np.array_equal(frame.luma, picture.luma)
        ):
            coding = Coding.of(frame.picture, frame.luma)
            steps = coding.steps * (gain * (255 << frame.picture.bit_depth - 8))
            return Copy(pixels, self.reduction, self.noise_std, coding._replace(steps=steps))
        variance = self.noise_std**2
        if self._lossy:
            step = step_of_qp(self.assumed_qp if qp is None else qp) / 255
            variance += float(coding_variance(torch.tensor(step)))
        pixels = pixels if picture.size == size else resize(pixels, size)
        return Copy(pixels, self.reduction, variance**0.5)
