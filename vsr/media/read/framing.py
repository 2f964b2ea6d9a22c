"""From a decoded frame to the picture that a player shows: cropped, upright and in its shape."""

from dataclasses import replace
from fractions import Fraction

import av

from vsr.media import tags
from vsr.media.picture import Picture, Size, Turn
from vsr.media.planes import to_picture
from vsr.media.read.decoding import Timed
from vsr.media.read.demux import coded_size
from vsr.media.read.matroska import crop_in

_ROUNDING = 0.02  # by which a container's pixel aspect can miss the bitstream's


class Framing:
    """What the container says of `stream`. It holds for frames of the size in its header."""

    def __init__(self, stream: av.VideoStream) -> None:
        self.turn = Turn()
        self._siting = tags.read_siting(stream)
        self._size = height, width = coded_size(stream)
        self._stated_aspect = Fraction(stream.sample_aspect_ratio or 0)
        self._coded_aspect = Fraction(stream.codec_context.sample_aspect_ratio or 1)
        left, top, right, bottom = self.crop = crop_in(tags.matroska_header(stream))
        if left + right >= width or top + bottom >= height:
            self.crop = 0, 0, 0, 0

    def shape(self, size: Size, coded_aspect: Fraction) -> tuple[Size, Fraction]:
        """The size and pixel aspect of the picture that such a frame gives."""
        left, top, right, bottom = self._crop_for(size)
        aspect = self._aspect_for(size, coded_aspect)
        cropped = size[0] - top - bottom, size[1] - left - right
        return self.turn.size(cropped), 1 / aspect if self.turn.transpose else aspect

    def picture(self, timed: Timed) -> Picture:
        picture = replace(to_picture(timed.frame, self._siting), field=(timed.field, 0))
        picture = replace(picture, pixel_aspect=self._aspect_for(picture.size, timed.pixel_aspect))
        return picture.cropped(*self._crop_for(picture.size)).turned(self.turn)

    def _crop_for(self, size: Size) -> tuple[int, int, int, int]:
        return self.crop if size == self._size else (0, 0, 0, 0)

    def _aspect_for(self, size: Size, coded: Fraction) -> Fraction:
        if not self._stated_aspect or size != self._size:
            return coded
        overrides = abs(self._stated_aspect / self._coded_aspect - 1) > _ROUNDING
        return self._stated_aspect if overrides or coded == self._coded_aspect else coded
