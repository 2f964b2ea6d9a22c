"""The graph of one window of luma or RGB. Motion and chroma are its caller's."""

import torch
from torch import Tensor, nn

from vsr.inference.export.graph import EXAMPLE_SIZE, Graph
from vsr.methods import Frames, Method, State
from vsr.methods.wrappers.wrapper import Wrapper
from vsr.ops.measures.damage import measure_damage

FORMAT_VERSION = 1
RGB_FORMAT_VERSION = 3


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


class _InBlocks(Wrapper):
    """A method for 4:2:0 on frames of any size, with a state that covers them a whole number of
    times. Tracing cannot ask whether a side is odd, so each is always brought to an even one.
    """

    def __init__(self, method: Method) -> None:
        super().__init__(method, scale=method.scale, reach=0)
        block = torch.zeros(1, 1, 1, 2, 2)
        #: The side of each part of the state, for a block of 2x2 pixels.
        self.sides = [part.shape[-1] for part in method.initial_state(block)]

    def initial_state(self, frames: Tensor) -> State:
        return self._covering(self.inner.initial_state(_in_blocks(frames, frames, 2)), frames)

    def step(
        self, frames: Frames, flows: Tensor | None = None, state: State | None = None
    ) -> tuple[Frames, State]:
        assert flows is not None and state is not None
        luma, parts = frames.luma, zip(state, self.sides, strict=True)
        state = tuple(_in_blocks(part, luma, side) for part, side in parts)
        even = Frames(_in_blocks(luma, luma, 2), None, measure_damage(luma).stacked())
        enlarged, state = self.inner.step(even, _in_blocks(flows, luma, 2), state)
        return Frames(_over(enlarged.luma, luma, 2 * self.scale)), self._covering(state, luma)

    def _covering(self, state: State, frames: Tensor) -> State:
        parts = zip(state, self.sides, strict=True)
        return tuple(_over(part, frames, side) for part, side in parts)


def _in_blocks(planes: Tensor, frames: Tensor, side: int) -> Tensor:
    """`side` samples each way for each 2x2 block of `frames`, the last of them repeated."""
    for axis in -2, -1:
        places = torch.arange((frames.shape[axis] + 1) // 2 * side) * (2 if side == 1 else 1)
        planes = planes.index_select(axis, places.clamp(max=planes.shape[axis] - 1))
    return planes


def _over(planes: Tensor, frames: Tensor, side: int) -> Tensor:
    """The way back. One sample for each block is repeated for its pixels."""
    for axis in -2, -1:
        places = torch.arange(frames.shape[axis] * max(side // 2, 1))
        planes = planes.index_select(axis, places // 2 if side == 1 else places)
    return planes


def window_graph(method: Method) -> Graph:
    height, width = EXAMPLE_SIZE
    if any(each.chroma_step == 2 for each in method.modules() if isinstance(each, Method)):
        method = _InBlocks(method)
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
    return Graph(_Step(method, list(inputs)), inputs, outputs, description)
