"""The arithmetic decoder (9.3.2, 9.3.4.3) and the common binarisations (9.3.3)."""

from vsr.hevc.errors import DamagedStream
from vsr.hevc.slices.state import Parser, compiled
from vsr.hevc.tables import INIT_VALUE, RANGE_TAB_LPS, TRANS_IDX_LPS


@compiled
def read_bits(parser: Parser, count: int) -> int:
    """Up to 16 bits of the slice's data."""
    at, end = parser.position >> 3, parser.position + count
    if end > parser.end:
        raise DamagedStream("a slice's data ends early")
    window = int(parser.data[at]) << 16 | int(parser.data[at + 1]) << 8 | int(parser.data[at + 2])
    parser.position = end
    return window >> 24 - (end - 8 * at) & (1 << count) - 1


@compiled
def initialise_contexts(parser: Parser) -> None:
    """9.3.2.2."""
    for context in range(INIT_VALUE.shape[1]):
        value = INIT_VALUE[parser.slice_init_type, context]
        slope, offset = (value >> 4) * 5 - 45, ((value & 15) << 3) - 16
        state = min(max((slope * max(parser.slice_qp, 0) >> 4) + offset, 1), 126)
        parser.contexts[context] = 2 * (63 - state) if state <= 63 else 2 * (state - 64) + 1


@compiled
def initialise_decoder(parser: Parser) -> None:
    """9.3.2.5."""
    parser.range, parser.offset = 510, read_bits(parser, 9)
    if parser.offset >= parser.range:
        raise DamagedStream("the arithmetic code starts with a forbidden value")


@compiled
def _renormalise(parser: Parser) -> None:
    shift = 0
    while parser.range << shift < 256:
        shift += 1
    parser.range <<= shift
    parser.offset = parser.offset << shift | read_bits(parser, shift)


@compiled
def decision(parser: Parser, context: int) -> int:
    """One bin, coded with an adaptive context (9.3.4.3.2)."""
    state, likely = parser.contexts[context] >> 1, parser.contexts[context] & 1
    unlikely_range = RANGE_TAB_LPS[state, parser.range >> 6 & 3]
    parser.range -= unlikely_range
    if parser.offset < parser.range:
        value = likely
        parser.contexts[context] = 2 * min(state + 1, 62) + likely
    else:
        value = 1 - likely
        parser.offset -= parser.range
        parser.range = unlikely_range
        parser.contexts[context] = 2 * TRANS_IDX_LPS[state] + (likely if state else value)
    if parser.range < 256:
        _renormalise(parser)
    return value


@compiled
def bypass(parser: Parser, count: int) -> int:
    """A number made of `count` bins, each as likely 0 as 1 (9.3.4.3.4)."""
    value = 0
    for _ in range(count):
        parser.offset = parser.offset << 1 | read_bits(parser, 1)
        value <<= 1
        if parser.offset >= parser.range:
            parser.offset -= parser.range
            value |= 1
    return value


@compiled
def terminate(parser: Parser) -> bool:
    """A bin that can end the arithmetic code (9.3.4.3.5). The data then goes on at a whole byte."""
    parser.range -= 2
    if parser.offset < parser.range:
        _renormalise(parser)
        return False
    # A single misread bin would almost surely miss the stop bit, which makes this a strong check.
    parser.position -= 1
    count = 8 - (parser.position & 7)
    if read_bits(parser, count) != 1 << count - 1:
        raise DamagedStream("the arithmetic code does not end on its stop bit")
    return True


@compiled
def unary_bypass(parser: Parser, most: int) -> int:
    """A truncated unary code."""
    value = 0
    while value < most and bypass(parser, 1):
        value += 1
    return value


@compiled
def exp_golomb(parser: Parser, order: int) -> int:
    """An Exp-Golomb code of the given order (9.3.3.5)."""
    ones = unary_bypass(parser, 20)
    if ones == 20:
        raise DamagedStream("a coded number is too large")
    return ((1 << ones) - 1 << order) + bypass(parser, order + ones)
