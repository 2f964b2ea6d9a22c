"""One step of a method as an ONNX graph that takes frames of any size."""

import json
import logging
import warnings
from pathlib import Path

import torch
from torch import Tensor, nn

from vsr.files import write_whole
from vsr.methods import Method

FORMAT_VERSION = 1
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
        enlarged, next_state = self.method(frames, given.get("flows"), state or None)
        return enlarged, *next_state


def export_onnx(method: Method, path: Path) -> None:
    """Write the graph of one window, in fp32. Its `vsr` metadata says how to drive it.

    Motion is estimated outside the graph. See `docs/export.md` for the inputs and outputs.
    """
    height, width = _EXAMPLE_SIZE
    length = method.before + method.chunk + method.after
    pairs, flow_scale = method.flow_pairs(length), method.scale if method.flow_on_enlarged else 1
    inputs = {"frames": torch.rand(1, length, 1, height, width)}
    if pairs:
        inputs["flows"] = torch.zeros(1, len(pairs), 2, height * flow_scale, width * flow_scale)
    if state := method.initial_state(inputs["frames"]):
        inputs["restart"] = torch.tensor(True)
        inputs |= {f"state_{index}": part.clone() for index, part in enumerate(state)}

    # Tracing special-cases a side of 1, also at half resolution. The graph takes any size.
    rows, columns = torch.export.Dim("height", min=3), torch.export.Dim("width", min=3)
    shapes = tuple(
        {
            tensor.ndim - 2: rows * (tensor.shape[-2] // height),
            tensor.ndim - 1: columns * (tensor.shape[-1] // width),
        }
        if tensor.ndim
        else None
        for tensor in inputs.values()
    )
    logging.getLogger("torch.onnx").setLevel(logging.ERROR)
    with warnings.catch_warnings(), torch.no_grad():
        warnings.simplefilter("ignore")  # the exporter's own deprecations
        program = torch.onnx.export(
            _Step(method, list(inputs)).eval(),
            tuple(inputs.values()),
            input_names=list(inputs),
            output_names=["enlarged", *(f"next_state_{index}" for index in range(len(state)))],
            dynamic_shapes=(shapes,),
            verbose=False,
        )
    assert program is not None
    description = {
        "format_version": FORMAT_VERSION,
        **{key: getattr(method, key) for key in ("scale", "before", "after", "chunk")},
        "flow_pairs": pairs,
        "flow_scale": flow_scale,
        "state": [{"channels": part.shape[1], "scale": part.shape[-1] // width} for part in state],
    }
    program.model.metadata_props["vsr"] = json.dumps(description)
    for node in program.model.graph:
        node.metadata_props.clear()  # stack traces, with the exporting machine's paths
    write_whole(path, program.model_proto.SerializeToString())
