"""From NAL units to pictures: parameter set activation (7.4.2.4) and order counts (8.3.1)."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from vsr.hevc.bits import END_OF_SEQUENCE, PPS, SPS, Bits, NalUnit, nal_units
from vsr.hevc.errors import DamagedStream, UnsupportedStream
from vsr.hevc.headers.picture_parameters import PictureParameters
from vsr.hevc.headers.sequence_parameters import SequenceParameters
from vsr.hevc.headers.slice_header import (
    SliceHeader,
    segment_closing,
    segment_opening,
    segment_place,
)
from vsr.hevc.picture import CELL, CodedPicture
from vsr.hevc.slices.slice_data import slice_parser
from vsr.hevc.slices.state import FROM_PICTURE, FROM_SEQUENCE, FROM_SLICE, LARGEST_SLICE, PARSER

_CLEAN_RANDOM_ACCESS = 21
_REFERENCE_TRAILING_TYPES = (1, 3, 5)
_KINDS = "BPI"  # by slice type


class StreamParser:
    """Takes an Annex B stream in pieces that end on whole NAL units.

    After an error it can go on with the next picture.
    """

    def __init__(self) -> None:
        self._sequences: dict[int, SequenceParameters] = {}
        self._parameters: dict[int, PictureParameters] = {}
        self._records = np.zeros(1, PARSER)
        self._record = self._records[0]
        self._active: tuple[SequenceParameters, PictureParameters] | None = None
        self._picture: CodedPicture | None = None
        self._next_block = 0
        self._anchor_order_count: int | None = None

    def feed(self, data: bytes) -> Iterator[CodedPicture]:
        """The pictures that `data` completes, in coding order."""
        for unit in nal_units(data):
            if unit.type == SPS:
                sequence = SequenceParameters(Bits(unit.payload))
                self._sequences[sequence.id] = sequence
            elif unit.type == PPS:
                parameters = PictureParameters(Bits(unit.payload))
                self._parameters[parameters.id] = parameters
            elif unit.type == END_OF_SEQUENCE:
                self._anchor_order_count = None
            # A recording can begin anywhere, and nothing before its parameter sets is decodable.
            elif unit.is_slice and self._sequences and (picture := self._slice_segment(unit)):
                yield picture

    def finish(self) -> None:
        """Refuse a picture that lacks its last slices."""
        unfinished, self._picture = self._picture, None
        if unfinished is not None:
            raise DamagedStream("a picture lacks some of its slices")

    def _slice_segment(self, unit: NalUnit) -> CodedPicture | None:
        bits = Bits(unit.payload)
        first, parameters_id = segment_opening(bits, unit)
        if first:
            self.finish()
            self._activate(parameters_id)
        # It is put back only if this segment is sound.
        picture, self._picture = self._picture, None
        if self._active is None or (picture is None and not first):
            raise DamagedStream("a picture lacks its first slice")
        sps, pps = self._active
        scan, order = _block_order(sps, pps)
        dependent, address = (False, 0) if first else segment_place(bits, sps, pps)
        block = int(order.flat[address])
        if not first and block != self._next_block:
            raise DamagedStream("a picture lacks some of its slices")
        if not dependent:
            header = SliceHeader(bits, unit, sps, pps)
            picture = picture or self._new_picture(unit, header, sps, pps)
            self._start_slice(header, picture, block)
        assert picture is not None
        self._load(unit.payload[segment_closing(bits, pps) :])
        parse = slice_parser()
        self._next_block = parse(self._records, picture.cells, picture.levels, scan, order, block)
        if self._next_block == len(scan):
            return picture
        self._picture = picture
        return None

    def _activate(self, parameters_id: int) -> None:
        pps = self._parameters.get(parameters_id)
        if pps is None or (sps := self._sequences.get(pps.sequence_id)) is None:
            raise DamagedStream("a slice refers to a parameter set that was not sent")
        if self._active == (sps, pps):
            return
        if sps.may_have_extensions:
            pps.refuse_extension_tools()
        for source, names in ((sps, FROM_SEQUENCE), (pps, FROM_PICTURE)):
            for name in names:
                self._record[name] = getattr(source, name)
        self._active = sps, pps

    def _new_picture(
        self, unit: NalUnit, header: SliceHeader, sps: SequenceParameters, pps: PictureParameters
    ) -> CodedPicture:
        return CodedPicture(
            np.zeros((3, sps.height // CELL, sps.width // CELL), np.int8),
            np.zeros((sps.height, sps.width), np.int16),
            sps.window,
            sps.bit_depth,
            sps.scaling_lists and (pps.scaling_lists or sps.scaling_lists),
            order_count=self._order_count(unit, header.poc_lsb, 1 << sps.log2_max_poc_lsb),
        )

    def _order_count(self, unit: NalUnit, low_bits: int, period: int) -> int:
        anchor, count = self._anchor_order_count, low_bits
        restarts = unit.is_random_access_point and unit.type != _CLEAN_RANDOM_ACCESS
        if anchor is not None and not restarts:
            count = anchor + period // 2 - (anchor + period // 2 - low_bits) % period
        is_reference = unit.is_random_access_point or unit.type in _REFERENCE_TRAILING_TYPES
        if is_reference and unit.temporal_id == 0:
            self._anchor_order_count = count
        return count

    def _start_slice(self, header: SliceHeader, picture: CodedPicture, block: int) -> None:
        for name in FROM_SLICE:
            self._record[f"slice_{name}"] = getattr(header, name)
        self._record["slice_start"] = block
        self._record["references"][: len(header.references)] = header.references
        picture.kind = _KINDS[min(header.type, _KINDS.index(picture.kind))]
        picture.deblocking |= header.deblocking
        picture.sao |= header.sao_luma

    def _load(self, data: bytes) -> None:
        if len(data) > LARGEST_SLICE:
            raise UnsupportedStream(f"a slice is larger than {LARGEST_SLICE >> 20} MB")
        self._record["data"][: len(data)] = np.frombuffer(data, np.uint8)
        self._record["position"], self._record["end"] = 0, 8 * len(data)


@lru_cache(maxsize=8)
def _block_order(
    sps: SequenceParameters, pps: PictureParameters
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    scan = pps.tile_scan(sps)
    order = np.zeros((sps.ctb_rows, sps.ctb_columns), np.int64)
    order[scan[:, 1], scan[:, 0]] = np.arange(len(scan))
    return scan, order
