"""One step of a method as an ONNX graph that takes frames of any size."""

import json
import logging
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from vsr.files import write_whole
from vsr.methods import Frames, Method
from vsr.ops.measures.damage import measure_damage
from vsr.ops.resampling.kernels import LANCZOS

FORMAT_VERSION = 1
PLANES_FORMAT_VERSION = 2
RGB_FORMAT_VERSION = 3
_EXAMPLE_SIZE = (37, 53)  # shares no factor with a stride, so that no size is special-cased


class _Step(nn.Module):
    """A method with flat arguments. `restart` swaps the given state for the initial one."""

    def __init__(self, method: Method, names: list[str]) -> None:
        super().__init__()
        self.method, self.names = method, names

    def forward(self, *arguments: Tensor) -> tuple[Tensor, ...]:
        given = dict(zip(self.names, arguments, strict=True))
        frames = given["frames"]
        state = tuple(
            torch.where(given["restart"], initial, given[f"state_{index}"])
            for index, initial in enumerate(self.method.initial_state(frames))
        )
        enlarged, next_state = self.method.step(
            Frames.of(frames), given.get("flows"), state or None
        )
        return enlarged.pixels(self.method.frame_channels), *next_state


class _Planes(nn.Module):
    """From 4:2:0 planes to planes, with chroma where most video has it: on luma's even columns."""

    def __init__(self, method: Method) -> None:
        super().__init__()
        self.method = method

    def forward(self, *arguments: Tensor) -> tuple[Tensor, Tensor]:
        luma, chroma, quantiser = arguments
        damage = measure_damage(luma, quantiser).stacked()
        planes = luma, _sampled_right(chroma, 0.25), damage
        enlarged, _ = self.method.step(Frames(*(each[None] for each in planes)))
        assert enlarged.chroma is not None
        return enlarged.luma[0], _sampled_right(enlarged.chroma[0], -0.25)


def _sampled_right(chroma: Tensor, shift: float) -> Tensor:
    taps = LANCZOS.weight(np.arange(-3.0, 4.0) - shift)
    filters = torch.tensor((taps / taps.sum()).tolist()).expand(2, 1, 1, -1)
    return functional.conv2d(functional.pad(chroma, (3, 3, 0, 0), "replicate"), filters, groups=2)


class _Graph(NamedTuple):
    module: nn.Module
    #: Examples, whose sides are multiples of `_EXAMPLE_SIZE`.
    inputs: dict[str, Tensor]
    outputs: list[str]
    description: dict[str, Any]


def export_onnx(method: Method, path: Path) -> None:
    """Write the graph of one window, in fp32. Its `vsr` metadata says how to drive it.

    Motion is estimated outside the graph. See `docs/export.md` for the inputs and outputs.
    """
    graph = _planes_graph(method) if method.chroma_step == 2 else _window_graph(method)
    height, width = _EXAMPLE_SIZE
    # Tracing special-cases a side of 1, also at half resolution. The graph takes any size.
    rows, columns = torch.export.Dim("height", min=3), torch.export.Dim("width", min=3)
    shapes = tuple(
        {
            tensor.ndim - 2: rows * (tensor.shape[-2] // height),
            tensor.ndim - 1: columns * (tensor.shape[-1] // width),
        }
        if tensor.ndim
        else None
        for tensor in graph.inputs.values()
    )
    logging.getLogger("torch.onnx").setLevel(logging.ERROR)
    with warnings.catch_warnings(), torch.no_grad():
        warnings.simplefilter("ignore")  # the exporter's own deprecations
        program = torch.onnx.export(
            graph.module.eval(),
            tuple(graph.inputs.values()),
            input_names=list(graph.inputs),
            output_names=graph.outputs,
            dynamic_shapes=(shapes,),
            verbose=False,
        )
    assert program is not None
    program.model.metadata_props["vsr"] = json.dumps(graph.description)
    for node in program.model.graph:
        node.metadata_props.clear()  # stack traces, with the exporting machine's paths
    write_whole(path, program.model_proto.SerializeToString())


def _planes_graph(method: Method) -> _Graph:
    height, width = _EXAMPLE_SIZE
    inputs = {
        "luma": torch.rand(1, 1, 2 * height, 2 * width),
        "chroma": torch.rand(1, 2, height, width),
        "quantiser": torch.tensor(0.0),
    }
    description = {"format_version": PLANES_FORMAT_VERSION, "scale": method.scale, "planes": "420"}
    return _Graph(_Planes(method), inputs, ["enlarged_luma", "enlarged_chroma"], description)


def _window_graph(method: Method) -> _Graph:
    height, width = _EXAMPLE_SIZE
    length = method.before + method.chunk + method.after
    pairs, flow_scale = method.flow_pairs(length), method.scale if method.flow_on_enlarged else 1
    inputs = {"frames": torch.rand(1, length, method.frame_channels, height, width)}
    if pairs:
        inputs["flows"] = torch.zeros(1, len(pairs), 2, height * flow_scale, width * flow_scale)
    if state := method.initial_state(inputs["frames"]):
        inputs["restart"] = torch.tensor(True)
        inputs |= {f"state_{index}": part.clone() for index, part in enumerate(state)}
    description = {
        "format_version": FORMAT_VERSION,
        **{key: getattr(method, key) for key in ("scale", "before", "after", "chunk")},
        "flow_pairs": pairs,
        "flow_scale": flow_scale,
        "state": [{"channels": part.shape[1], "scale": part.shape[-1] // width} for part in state],
    }
    if method.takes_rgb:
        description |= {"format_version": RGB_FORMAT_VERSION, "planes": "rgb"}
    outputs = ["enlarged", *(f"next_state_{index}" for index in range(len(state)))]
    return _Graph(_Step(method, list(inputs)), inputs, outputs, description)
