"""Frames through an interlaced recording, and through the deinterlacer that the reader uses."""

from dataclasses import dataclass, replace

import torch
from numpy.random import Generator
from torch import Tensor
from torch.nn import functional

from vsr.data.stages import Clip, ClipStage, Codec, subsampled, to_bytes
from vsr.errors import SettingError, unknown_name
from vsr.media.interlaced_coding import deinterlaced, through_dv
from vsr.media.picture import UNIT_CHROMA

_CODECS, _ORDERS = ("mpeg2", "h264", "dv"), ("tff", "bff")
_DV_VARIANCE, _LOST_ROWS_VARIANCE = 3.0, 10.0


@dataclass(frozen=True)
class Interlaced(ClipStage):
    """Each frame gives one field. Pairs are woven and coded, and bwdif makes a frame of each field.

    `level` is MPEG-2's quantiser or H.264's CRF. DV has a fixed rate, and takes none.
    """

    codec: str
    level: int | None
    order: str = "tff"

    def __post_init__(self) -> None:
        if self.codec not in _CODECS:
            raise unknown_name("interlaced codec", str(self.codec), _CODECS)
        if self.order not in _ORDERS:
            raise unknown_name("field order", str(self.order), _ORDERS)
        if self._encode() is None and self.level is not None:
            raise SettingError("DV has a fixed rate; give it level=null")

    @property
    def variance(self) -> float:
        encode = self._encode()
        return _LOST_ROWS_VARIANCE + (encode.variance if encode else _DV_VARIANCE)

    def apply(self, clip: Clip, rng: Generator) -> Clip:
        clip, first = subsampled(clip), _ORDERS.index(self.order)
        count, _, height, width = clip.luma.shape
        # Each field of 4:2:0 chroma needs whole rows of its own, and bwdif needs a few of them.
        rows, columns = (max(side + -side % 4, 16) for side in (height, width))
        chroma = torch.full((count, 2, 1, 1), UNIT_CHROMA.zero)
        woven = Clip(
            _woven(clip.luma, first, rows, columns),
            _woven(chroma if clip.chroma is None else clip.chroma, first, rows // 2, columns // 2),
        )
        if encode := self._encode():
            woven = encode.apply(woven, rng)
        assert woven.chroma is not None
        coded_luma, coded_chroma = (
            to_bytes(woven.luma[:, 0]).numpy(),
            to_bytes(woven.chroma).numpy(),
        )
        if not encode:
            coded_luma, coded_chroma = through_dv(coded_luma, coded_chroma)
        fields = deinterlaced(coded_luma, coded_chroma, self.order)
        luma, chroma = (torch.from_numpy(each[:count]).to(clip.luma) / 255 for each in fields)
        half_size = chroma[..., : (height + 1) // 2, : (width + 1) // 2]
        return replace(
            clip,
            luma=luma[:, None, :height, :width],
            chroma=None if clip.chroma is None else half_size,
            quantisers=woven.quantisers and [woven.quantisers[at // 2] for at in range(count)],
            coded_bytes=woven.coded_bytes,
            fields=[1 - 2 * ((first + at) % 2) for at in range(count)],
        )

    def _encode(self) -> Codec | None:
        if self.codec == "mpeg2":
            return Codec("mpeg2", qp=self.level, options={"bf": "2", "flags": "+ildct+ilme"})
        if self.codec == "h264":
            return Codec("h264", crf=self.level, parameters=f"{self.order}=1")
        return None


def _woven(planes: Tensor, first: int, rows: int, columns: int) -> Tensor:
    """Each pair of frames as one of that size. The earlier one has the rows from `first`."""
    margins = 0, columns - planes.shape[-1], 0, rows - planes.shape[-2]
    planes = functional.pad(torch.cat([planes, planes[-1:]]), margins, mode="replicate")
    frames = planes[1::2].clone()
    frames[..., first::2, :] = planes[:-1:2, :, first::2]
    return frames
