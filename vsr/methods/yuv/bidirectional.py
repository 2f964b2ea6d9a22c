"""`quality`: a small cell runs backwards, and a large one runs forwards on what it has found."""

from collections.abc import Mapping
from contextlib import nullcontext
from typing import Any

import torch
from torch import Tensor

from vsr.checks import whole
from vsr.methods.yuv.cues import LumaCues
from vsr.methods.yuv.growing import grown
from vsr.methods.yuv.layout import AHEAD_SHAPE, Future
from vsr.methods.yuv.luma import LumaCell, LumaMemory
from vsr.methods.yuv.method import YuvRecurrent
from vsr.methods.yuv.tiled import TiledLuma


class YuvBidirectional(YuvRecurrent):
    """The backward run starts afresh in every window, `lookahead` frames past the chunk, so memory
    does not grow with the video. `YuvRecurrent` has the other arguments, which size the large cell.
    """

    _looks_ahead = True

    def __init__(self, *, chunk: int = 12, lookahead: int = 4, **settings: Any) -> None:
        super().__init__(**settings)
        self.chunk = self.gpu_chunk = whole("chunk", chunk)
        self.after = whole("lookahead", lookahead, least=0)
        self.ahead = LumaCell(AHEAD_SHAPE, self.luma.registrations, self.luma.most_detail)
        self.halo = (chunk + lookahead) * (self.halo or 0)

    def adapt(self, tensors: Mapping[str, Tensor]) -> dict[str, Tensor]:
        """From those of `fast`, both cells start as wider copies of its cell."""
        adapted = dict(tensors)
        source = "luma.network."
        own = {k.removeprefix(source): v for k, v in tensors.items() if k.startswith(source)}
        if own and "ahead.network.head.weight" not in tensors:
            for name, cell in ("luma", self.luma), ("ahead", self.ahead):
                wider = grown(own, cell.network, cell.hidden)
                adapted |= {f"{name}.network.{key}": value for key, value in wider.items()}
        return adapted

    def work_in_tiles(self, pixels: int) -> bool:
        self.add_module("ahead", TiledLuma(self.ahead, pixels // 4))
        return super().work_in_tiles(pixels)

    def flow_pairs(self, length: int) -> list[tuple[int, int]]:
        to_next = [(index, min(index + 1, length - 1)) for index in range(length)]
        return super().flow_pairs(length - self.after) + to_next

    def _futures(self, cues: list[LumaCues], moves: list[Tensor]) -> list[Future | None]:
        count = len(cues) - self.after
        futures: list[Future | None] = []
        memory = self.ahead.start(cues[-1].frame)
        for index in reversed(range(len(cues))):
            # The look-ahead only warms the cell up; without a gradient it costs a third as much.
            with nullcontext() if index < count else torch.no_grad():
                made = self.ahead(cues[index], moves[count + index], memory, None)
            memory = LumaMemory(made.estimate, made.hidden)
            if index < count:
                futures.append(Future(*memory, made.innovation, made.flow))
        return futures
