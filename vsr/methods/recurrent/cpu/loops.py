"""The loops of `fused`. Each fills a span of low-resolution rows of one item of the batch.

Arrays are `[H, W * C]`, and a picture that a cell does not have is an array with no columns. An
argument named `..._at` holds the first channel of each group, from `layout`.
"""

import numpy as np

from vsr.methods.recurrent.cpu import rows
from vsr.methods.recurrent.cpu.rows import Channels, Length
from vsr.methods.recurrent.layout import (
    DETAIL_GAIN,
    FRAME_FEATURES,
    CellInputs,
    CellOutputs,
    Propagated,
    RefinerInputs,
    RefinerOutputs,
)
from vsr.ops.cpu.support.compiled import Floats, Span, compiled

_f, _u = np.float32, np.uint64


@compiled
def fill_cell_inputs(
    planes: Floats,
    kept: Floats,
    smooth: Floats,
    estimate: Floats,
    hidden: Floats,
    fine: Floats,
    features: Floats,
    input_at: CellInputs[int],
    side: Length,
    channels: Length,
    span: Span,
) -> None:
    """Fill `features`. A row of `planes` holds one plane after the other."""
    scale = len(side)
    hidden_count = len(channels)
    width = kept.shape[1]
    plane_count = planes.shape[1] // width
    stride = features.shape[1] // width
    row = np.empty(width * stride, _f)
    line = np.empty(width * scale, _f)
    kept_line = np.empty(width * scale, _f)
    for y in range(span[0], span[1]):
        for x in range(width):
            for c in range(plane_count):
                row[_u(x * stride + input_at.planes + c)] = planes[y, _u(c * width + x)]
            for c in range(hidden_count):
                value = hidden[y, _u(x * hidden_count + c)]
                row[_u(x * stride + input_at.hidden + c)] = kept[y, x] * value
            for i in range(scale):
                kept_line[_u(x * scale + i)] = kept[y, x]
        for j in range(scale):
            at = _u(scale * y + j)
            if fine.size:
                for k in range(len(line)):
                    line[k] = kept_line[k] * fine[at, k]
                rows.pack_line(line, (row, input_at.fine + scale * j, stride), side)
            for k in range(len(line)):
                line[k] = _f(DETAIL_GAIN) * kept_line[k] * (estimate[at, k] - smooth[at, k])
            rows.pack_line(line, (row, input_at.detail + scale * j, stride), side)
        rows.convert(row, features[y])


@compiled
def fill_memory(
    features: Floats,
    outputs: Floats,
    base: Floats,
    activity: Floats,
    structure: Floats,
    old_estimate: Floats,
    old_hidden: Floats,
    old_fine: Floats,
    estimate: Floats,
    hidden: Floats,
    fine: Floats,
    propagated: Floats,
    input_at: CellInputs[int],
    output_at: CellOutputs[int],
    propagated_at: Propagated[int],
    condition_count: int,
    side: Length,
    channels: Length,
    span: Span,
) -> None:
    """Fill `estimate`, `hidden`, `fine` and `propagated`."""
    scale = len(side)
    packed = scale * scale
    hidden_count = len(channels)
    width = activity.shape[1]
    input_stride = features.shape[1] // width
    output_stride = outputs.shape[1] // width
    stride = propagated.shape[1] // width
    input_row = np.empty(width * input_stride, _f)
    output_row = np.empty(width * output_stride, _f)
    row = np.empty(width * stride, _f)
    gates = np.empty(width, _f)
    details = np.empty(width * packed, _f)
    packed_fine = np.empty(width * packed, _f)
    for y in range(span[0], span[1]):
        rows.convert(features[y], input_row)
        rows.convert(outputs[y], output_row)
        hidden_row = hidden[y]
        _fill_tanh((output_row, output_at.hidden, output_stride), hidden_row, hidden_count, width)
        if fine.size:
            _fill_tanh((output_row, output_at.fine, output_stride), packed_fine, packed, width)

        residual = output_row, output_at.residual, output_stride
        rows.copy(residual, (details, 0, packed), packed, width)
        gate = output_row, output_at.gate, output_stride
        _add_gated((input_row, input_at.detail, input_stride), gate, gates, details, side)
        for x in range(structure.shape[1]):
            for c in range(packed):
                details[_u(x * packed + c)] *= structure[y, x]
        _fill_picture(base, details, y, estimate, side)

        if propagated.size:
            conditions = input_row, input_at.planes + FRAME_FEATURES, input_stride
            rows.copy(conditions, (row, propagated_at.conditions, stride), condition_count, width)
            new_hidden = hidden_row, 0, hidden_count
            rows.copy(new_hidden, (row, propagated_at.hidden, stride), hidden_count, width)
            rows.copy((packed_fine, 0, packed), (row, propagated_at.fine, stride), packed, width)
            rows.copy((details, 0, packed), (row, propagated_at.detail, stride), packed, width)
            rows.convert(row, propagated[y])

        rows.hold(old_hidden[y], hidden_row, activity[y])
        for j in range(scale):
            at = scale * y + j
            rows.hold(old_estimate[at], estimate[at], activity[y])
            if fine.size:
                rows.unpack_line((packed_fine, scale * j, packed), fine[at], side)
                rows.hold(old_fine[at], fine[at], activity[y])


@compiled
def fill_refiner_inputs(
    past: Floats,
    future: Floats,
    first_plane: Floats,
    second_plane: Floats,
    features: Floats,
    input_at: RefinerInputs[int],
    span: Span,
) -> None:
    """Fill `features`. `future` is upside down."""
    height, width = first_plane.shape
    length = past.shape[1]
    count = length // width
    stride = features.shape[1] // width
    source = np.empty(length, _f)
    turned = np.empty(length, _f)
    row = np.empty(width * stride, _f)
    for y in range(span[0], span[1]):
        rows.convert(future[height - 1 - y], source)
        for k in range(length):
            turned[k] = source[_u(length - 1 - k)]
        rows.copy((turned, 0, count), (row, input_at.future, stride), count, width)
        rows.copy((first_plane[y], 0, 1), (row, input_at.frame, stride), 1, width)
        rows.copy((second_plane[y], 0, 1), (row, input_at.frame + 1, stride), 1, width)
        rows.convert(past[y], source)
        rows.copy((source, 0, count), (row, input_at.past, stride), count, width)
        rows.convert(row, features[y])


@compiled
def fill_refined(
    features: Floats,
    outputs: Floats,
    base: Floats,
    result: Floats,
    past_detail: int,
    future_detail: int,
    output_at: RefinerOutputs[int],
    side: Length,
    span: Span,
) -> None:
    """Fill `result`. `past_detail` and `future_detail` are channels of `features`."""
    packed = len(side) ** 2
    width = base.shape[1] // len(side)
    input_stride = features.shape[1] // width
    output_stride = outputs.shape[1] // width
    input_row = np.empty(width * input_stride, _f)
    output_row = np.empty(width * output_stride, _f)
    gates = np.empty(width, _f)
    details = np.empty(width * packed, _f)
    for y in range(span[0], span[1]):
        rows.convert(features[y], input_row)
        rows.convert(outputs[y], output_row)
        residual = output_row, output_at.residual, output_stride
        rows.copy(residual, (details, 0, packed), packed, width)
        past_gate = output_row, output_at.past_gate, output_stride
        _add_gated((input_row, past_detail, input_stride), past_gate, gates, details, side)
        future_gate = output_row, output_at.future_gate, output_stride
        _add_gated((input_row, future_detail, input_stride), future_gate, gates, details, side)
        _fill_picture(base, details, y, result, side)


@compiled
def _fill_tanh(source: Channels, target: Floats, count: int, width: int) -> None:
    """`target = tanh(source)`, for `count` channels."""
    rows.copy(source, (target, 0, count), count, width)
    for k in range(len(target)):
        target[k] = rows.tanh(target[k])


@compiled
def _add_gated(
    detail: Channels, gate: Channels, gates: Floats, total: Floats, side: Length
) -> None:
    """`total += sigmoid(gate) * detail`. `gates` is scratch space, one number for each pixel."""
    row, first, stride = detail
    packed = len(side) * len(side)
    rows.copy(gate, (gates, 0, 1), 1, len(gates))
    for x in range(len(gates)):
        gates[x] = rows.sigmoid(gates[x])
    for x in range(len(gates)):
        rows.add_scaled(row, first + x * stride, gates[x], total, x * packed, packed)


@compiled
def _fill_picture(base: Floats, details: Floats, y: int, picture: Floats, side: Length) -> None:
    """`picture = base + unpack(details) / DETAIL_GAIN`, in the rows of low-resolution row `y`."""
    scale = len(side)
    for j in range(scale):
        line = picture[scale * y + j]
        smooth = base[scale * y + j]
        rows.unpack_line((details, scale * j, scale * scale), line, side)
        for k in range(len(line)):
            line[k] = smooth[k] + line[k] * _f(1 / DETAIL_GAIN)
