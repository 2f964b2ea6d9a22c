"""Copies of true footage with their side information, for training and measuring fusion."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from torch import Tensor

from vsr.data.batches.shots import to_float
from vsr.data.stages import to_bytes
from vsr.hevc.picture import CodedPicture
from vsr.hevc.stream import StreamParser
from vsr.media.codecs import decoded_frames, encode
from vsr.media.read.luma import Luma
from vsr.methods.fusion.coding import Coding
from vsr.methods.fusion.copies import Copy
from vsr.methods.fusion.reduction import Reduction
from vsr.ops.degradation import Degradation

#: x265's parameters for the paper's two configurations, and for none.
X265_MODES = {
    "intra": "ipratio=1:keyint=1:no-deblock=1:no-sao=1",
    "predicted": "ipratio=1:keyint=8:bframes=0:no-deblock=1:no-sao=1",
    "default": "",
}

#: A coder gives each frame's side information and decoded luma, in the order shown.
Coded = Sequence[tuple[CodedPicture, Luma]]
Coder = Callable[[Luma], Coded]


@dataclass(frozen=True)
class X265:
    """Codes `[T, H, W]` with x265, at a `qp` or a `crf`, and parses the stream."""

    qp: int | None = None
    crf: float | None = None
    mode: str = "default"

    def __call__(self, luma: Luma) -> Coded:
        packets = encode(luma, "hevc", qp=self.qp, crf=self.crf, parameters=X265_MODES[self.mode])
        pictures = list(StreamParser().feed(b"".join(packets)))
        window = slice(0, luma.shape[1]), slice(0, luma.shape[2])
        coded = []
        for frame in decoded_frames(packets, "hevc"):
            picture = replace(pictures[frame.pts or 0], window=window)
            coded.append((picture, frame.to_ndarray()[window].astype(np.uint8)))
        return coded


def coded_copy(truth: Tensor, degradation: Degradation, coder: Coder) -> Copy:
    """Reduce and code `[T, 1, H, W]` frames. They become the copy's batch."""
    coded = coder(to_bytes(degradation(truth))[:, 0].numpy())
    pixels = to_float(np.stack([plane for _, plane in coded]))
    large, small = ((frames.shape[-2], frames.shape[-1]) for frames in (truth, pixels))
    coding = Coding.batch([Coding.of(picture, plane) for picture, plane in coded])
    return Copy(pixels, Reduction.between(large, small, degradation), coding=coding)
