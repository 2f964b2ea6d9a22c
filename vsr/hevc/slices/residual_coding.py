"""The levels of one transform block (7.3.8.11), with their contexts (9.3.4.2.3 to 9.3.4.2.7)."""

from vsr.hevc.errors import DamagedStream
from vsr.hevc.slices.cabac import bypass, decision, exp_golomb, unary_bypass
from vsr.hevc.slices.state import Levels, Parser, compiled
from vsr.hevc.tables import (
    CTX_IDX_MAP,
    DIAGONAL,
    HORIZONTAL,
    SCAN_ORDER,
    VERTICAL,
    first_context,
)

_TRANSFORM_SKIP_FLAG = first_context("transform_skip_flag")
_LAST_X_PREFIX = first_context("last_sig_coeff_x_prefix")
_LAST_Y_PREFIX = first_context("last_sig_coeff_y_prefix")
_CODED_SUB_BLOCK_FLAG = first_context("coded_sub_block_flag")
_SIG_COEFF_FLAG = first_context("sig_coeff_flag")
_GREATER1_FLAG = first_context("coeff_abs_level_greater1_flag")
_GREATER2_FLAG = first_context("coeff_abs_level_greater2_flag")


@compiled
def residual_coding(
    parser: Parser, levels: Levels, x0: int, y0: int, log2_size: int, chroma: int, mode: int
) -> int:
    """Read a block, and store it if it is luma. Returns `transform_skip_flag`."""
    transform_skip_flag = 0
    if parser.transform_skip_enabled and not parser.bypass and log2_size == 2:
        transform_skip_flag = decision(parser, _TRANSFORM_SKIP_FLAG + chroma)
    scan = DIAGONAL
    if parser.intra and log2_size <= 3 - chroma:
        scan = VERTICAL if 6 <= mode <= 14 else HORIZONTAL if 22 <= mode <= 30 else DIAGONAL
    last_block, last_position = _last_significant(parser, log2_size, chroma, scan)

    coded_blocks, saw_greater1 = 0, False  # one bit for each sub-block, in rows of eight
    for block in range(last_block, -1, -1):
        x, y = _place(log2_size - 2, scan, block)
        right = coded_blocks >> 8 * y + x + 1 & 1 if x < 7 else 0
        below = coded_blocks >> 8 * y + x + 8 & 1 if y < 7 else 0
        flagged = 0 < block < last_block
        if flagged and not decision(parser, _CODED_SUB_BLOCK_FLAG + 2 * chroma + (right | below)):
            continue
        coded_blocks |= 1 << 8 * y + x
        count = 0
        for position in range(last_position if block == last_block else 15, -1, -1):
            column, row = _place(2, scan, position)
            context = _significance_context(
                4 * x + column, 4 * y + row, log2_size, chroma, scan, right + 2 * below
            )
            is_last = block == last_block and position == last_position
            is_only = flagged and position == 0 and count == 0
            if is_last or is_only or decision(parser, context):
                parser.significant[count] = position
                count += 1
        if count:
            context_set = (2 if block and not chroma else 0) + saw_greater1
            saw_greater1 = _signed_levels(parser, count, chroma, context_set)
        for index in range(0 if chroma else count):
            column, row = _place(2, scan, parser.significant[index])
            levels[y0 + 4 * y + row, x0 + 4 * x + column] = parser.values[index]
    return transform_skip_flag


@compiled
def _place(log2_size: int, scan: int, position: int) -> tuple[int, int]:
    return SCAN_ORDER[log2_size, scan, position, 0], SCAN_ORDER[log2_size, scan, position, 1]


@compiled
def _last_significant(parser: Parser, log2_size: int, chroma: int, scan: int) -> tuple[int, int]:
    """The last level that is not zero: its sub-block and its position there, in scan order."""
    x_prefix = _last_prefix(parser, _LAST_X_PREFIX, log2_size, chroma)
    y_prefix = _last_prefix(parser, _LAST_Y_PREFIX, log2_size, chroma)
    x, y = _with_suffix(parser, x_prefix), _with_suffix(parser, y_prefix)
    if scan == VERTICAL:
        x, y = y, x
    block, position = 0, 0
    while _place(log2_size - 2, scan, block) != (x >> 2, y >> 2):
        block += 1
    while _place(2, scan, position) != (x & 3, y & 3):
        position += 1
    return block, position


@compiled
def _last_prefix(parser: Parser, first: int, log2_size: int, chroma: int) -> int:
    offset = 15 if chroma else 3 * (log2_size - 2) + (log2_size - 1 >> 2)
    shift = log2_size - 2 if chroma else log2_size + 1 >> 2
    prefix = 0
    while prefix < 2 * log2_size - 1 and decision(parser, first + offset + (prefix >> shift)):
        prefix += 1
    return prefix


@compiled
def _with_suffix(parser: Parser, prefix: int) -> int:
    length = (prefix >> 1) - 1
    return prefix if prefix <= 3 else (2 + (prefix & 1) << length) + bypass(parser, length)


@compiled
def _significance_context(
    x: int, y: int, log2_size: int, chroma: int, scan: int, coded_neighbours: int
) -> int:
    first = _SIG_COEFF_FLAG + 27 * chroma
    if log2_size == 2:
        return first + CTX_IDX_MAP[min(4 * y + x, 14)]  # the corner's flag is never coded
    if x + y == 0:
        return first
    if coded_neighbours == 0:
        nearness = 2 if (x & 3) + (y & 3) == 0 else 1 if (x & 3) + (y & 3) < 3 else 0
    elif coded_neighbours == 3:
        nearness = 2
    else:
        nearness = max(2 - (y & 3 if coded_neighbours == 1 else x & 3), 0)
    if chroma:
        return first + nearness + (9 if log2_size == 3 else 12)
    by_size = 21 if log2_size > 3 else 9 if scan == DIAGONAL else 15
    return first + nearness + by_size + (3 if x > 3 or y > 3 else 0)


@compiled
def _signed_levels(parser: Parser, count: int, chroma: int, context_set: int) -> bool:
    """Put a sub-block's levels in `parser.values`. Returns whether a flag said "over 1"."""
    context, first_greater1 = 1, -1
    for index in range(count):
        parser.values[index] = 1
        if index >= 8:
            continue
        if decision(parser, _GREATER1_FLAG + 16 * chroma + 4 * context_set + context):
            parser.values[index], context = 2, 0
            first_greater1 = index if first_greater1 < 0 else first_greater1
        elif 0 < context < 3:
            context += 1
    if first_greater1 >= 0:
        greater2_flag = decision(parser, _GREATER2_FLAG + 4 * chroma + context_set)
        parser.values[first_greater1] += greater2_flag

    spread = parser.significant[0] - parser.significant[count - 1]
    hidden = 1 if parser.sign_data_hiding and not parser.bypass and spread > 3 else 0
    signs = bypass(parser, count - hidden) << hidden
    rice, total = 0, 0
    for index in range(count):
        level = parser.values[index]
        if level == (1 if index >= 8 else 3 if index == first_greater1 else 2):
            level += _coeff_abs_level_remaining(parser, rice)
            rice = min(rice + (level > 3 << rice), 4)
        total += level
        if total & 1 if hidden and index == count - 1 else signs >> count - 1 - index & 1:
            level = -level
        if not -32768 <= level <= 32767:
            raise DamagedStream("a transform coefficient is out of range")
        parser.values[index] = level
    return first_greater1 >= 0


@compiled
def _coeff_abs_level_remaining(parser: Parser, rice: int) -> int:
    """9.3.3.11."""
    prefix = unary_bypass(parser, 4)
    return (prefix << rice) + (bypass(parser, rice) if prefix < 4 else exp_golomb(parser, rice + 1))
