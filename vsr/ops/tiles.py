"""Parts of a frame, and of pictures that cover the frame at some whole scale."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise, product
from typing import Any, NamedTuple, Self

import torch
from torch import Tensor

from vsr.ops.cpu.support import buffers

Size = tuple[int, int]  # height, width

#: Of tiles and their margins, for strided layers and Winograd's tiles behind them.
ALIGNMENT = 8
#: A tensor with more channels is no picture.
MOST_PLANES = 4


class Area(NamedTuple):
    """A rectangle of a frame of `frame` pixels."""

    rows: slice
    columns: slice
    frame: Size

    @property
    def size(self) -> Size:
        return self.rows.stop - self.rows.start, self.columns.stop - self.columns.start

    @property
    def corner(self) -> tuple[int, int]:
        return self.rows.start, self.columns.start

    def widened(self, margin: int, alignment: int = ALIGNMENT) -> Self:
        """With at least `margin` more pixels on each side, as far as the frame goes."""
        margin += -margin % alignment
        rows, columns = (
            slice(max(span.start - margin, 0), min(span.stop + margin, length))
            for span, length in zip(self[:2], self.frame, strict=True)
        )
        return self._replace(rows=rows, columns=columns)

    def moved_from(self, flow: Tensor, halo: int, alignment: int = ALIGNMENT) -> Self:
        """Widened by `halo`, and by the farthest that `flow` leads any pixel within that."""
        moved = float(self.widened(halo, alignment).of(flow).abs().max())
        return self.widened(halo + math.ceil(moved), alignment)

    def warped_from(self, flow: Tensor, halo: int) -> Self:
        """As `moved_from`, for a step that only reads where `flow` leads.

        Each side grows by what crosses it, so fast motion inside the area costs nothing.
        """
        near = self.widened(halo)
        across, down = near.of(flow).unbind(1)
        moves = down.transpose(0, 1), across.permute(2, 0, 1)
        sides = []
        for own, read, length, move in zip(self[:2], near[:2], self.frame, moves, strict=True):
            places = torch.arange(read.start, read.stop, device=flow.device)
            places = places.clamp(own.start, own.stop - 1)
            first = min(math.floor((places + move.amin((1, 2))).min()), own.start) - halo
            stop = max(math.ceil((places + move.amax((1, 2))).max()) + 1, own.stop) + halo
            sides.append(
                slice(max(first - first % ALIGNMENT, 0), min(stop + -stop % ALIGNMENT, length))
            )
        return self._replace(rows=sides[0], columns=sides[1])

    def within(self, outer: "Area") -> "Area":
        """The same rectangle, in a frame that is `outer` alone."""
        top, left = outer.corner
        return Area(scaled(self.rows, 1, top), scaled(self.columns, 1, left), outer.size)

    def overlap(self, other: "Area") -> "Area | None":
        """What both cover, if anything."""
        rows, columns = (
            slice(max(a.start, b.start), min(a.stop, b.stop))
            for a, b in zip(self[:2], other[:2], strict=True)
        )
        both = Area(rows, columns, self.frame)
        return both if min(both.size) > 0 else None

    def upside_down(self) -> "Area":
        """Where the same pixels lie once the frame has had half a turn."""
        rows, columns = (
            slice(length - span.stop, length - span.start)
            for span, length in zip(self[:2], self.frame, strict=True)
        )
        return Area(rows, columns, self.frame)

    def of(self, pictures: Tensor) -> Tensor:
        """A view of this part of `[..., scale * H, scale * W]`."""
        scale = pictures.shape[-1] // self.frame[1]
        return pictures[..., scaled(self.rows, scale), scaled(self.columns, scale)]

    def cut_from(self, pictures: Tensor) -> Tensor:
        """As `of` for `[B, C, scale * H, scale * W]`, without gaps in memory."""
        if self.size == self.frame and pictures.dtype != torch.float16:
            return pictures
        return _copy(self.of(pictures), torch.float32 if pictures.dtype == torch.float16 else None)


def areas(frame: Size, pixels: int, alignment: int = ALIGNMENT) -> list[Area]:
    """Nearly equal tiles of about `pixels` at most, with seams that are as short as can be."""
    height, width = frame
    least = math.ceil(height * width / pixels)
    grids = ((down, math.ceil(least / down)) for down in range(1, least + 1))
    down, across = min(grids, key=lambda grid: grid[0] * width + grid[1] * height)
    rows = spans(height, math.ceil(height / down), alignment)
    columns = spans(width, math.ceil(width / across), alignment)
    return [Area(*each, frame) for each in product(rows, columns)]


def spans(length: int, side: int, alignment: int) -> list[slice]:
    """Nearly equal parts of about `side` at most, which start on multiples of `alignment`."""
    step = math.ceil(length / math.ceil(length / side))
    step += -step % alignment
    return [slice(*ends) for ends in pairwise([*range(0, length, step), length])]


def stitched(
    tiles: Sequence[Area],
    margin: int | Callable[[Area], Area],
    make: Callable[[Area], Sequence[Tensor | None]],
    *,
    over: Sequence[Tensor | None] = (),
    half_features: bool = False,
) -> list[Any]:
    """Whole pictures from `make`, which gives them for one area: a tile and its margin.

    `margin` is a width, or a function from a tile to that area. What the tiles do not cover is
    copied from `over`. A network's features are most of the memory, so `half_features` holds them
    in fp16, which `cut_from` undoes.
    """
    if len(tiles) == 1 and tiles[0].size == tiles[0].frame:
        return list(make(tiles[0]))
    wholes = [None if each is None else _copy(each) for each in over]

    def place(own: Area) -> None:  # a function, so that a tile is freed before the next is made
        read = own.widened(margin) if isinstance(margin, int) else margin(own)
        parts = make(read)
        if not wholes:
            wholes.extend(None if x is None else _whole_for(x, read, half_features) for x in parts)
        for whole, part in zip(wholes, parts, strict=True):
            if whole is not None and part is not None:
                own.of(whole).copy_(own.within(read).of(part))

    for tile in tiles:
        place(tile)
    return wholes


def _whole_for(part: Tensor, area: Area, half_features: bool) -> Tensor:
    """An empty picture of the whole frame, like `part`, which covers `area`."""
    scale = part.shape[-1] // area.size[1]
    halved = half_features and part.shape[1] > MOST_PLANES and part.dtype == torch.float32
    dtype = torch.float16 if halved else part.dtype
    return empty_like_tile(part, scale * area.frame[0], scale * area.frame[1], dtype)


def empty_like_tile(
    tile: Tensor, height: int, width: int, dtype: torch.dtype | None = None
) -> Tensor:
    """In the tile's order of axes in memory, so that filling it is a plain copy."""
    batch, channels = tile.shape[:2]
    empty = partial(buffers.empty if tile.is_cpu else tile.new_empty, dtype=dtype or tile.dtype)
    if tile.stride(1) == 1:
        return empty((batch, height, width, channels)).permute(0, 3, 1, 2)
    return empty((batch, channels, height, width))


def scaled(span: slice, scale: int, origin: int = 0) -> slice:
    """`span`, counted from `origin`, in a picture that is `scale` times as large."""
    return slice((span.start - origin) * scale, (span.stop - origin) * scale)


def _copy(pictures: Tensor, dtype: torch.dtype | None = None) -> Tensor:
    return empty_like_tile(pictures, pictures.shape[-2], pictures.shape[-1], dtype).copy_(pictures)
