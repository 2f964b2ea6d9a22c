"""The graph from one frame's 4:2:0 planes to the enlarged ones, with any motion inside.

Chroma is where most video has it: on luma's even columns.
"""

import torch
from torch import Tensor, nn
from torch.nn import functional

from vsr.flow.pyramid import CoarseToFine
from vsr.inference.export.graph import EXAMPLE_SIZE, Graph
from vsr.inference.export.motion import flow_between, flow_functions
from vsr.methods import Frames, Method, State
from vsr.methods.finishing import ChromaRestorer
from vsr.methods.finishing.consistency import back_projected, back_projected_gently
from vsr.methods.finishing.same_size_method import SameSize
from vsr.ops.degradation import Degradation
from vsr.ops.left_sited import SITING, shifted
from vsr.ops.measures.damage import measure_damage
from vsr.ops.resampling.kernels import LANCZOS
from vsr.ops.resize import enlarge

FORMAT_VERSION = 2
STATE_FORMAT_VERSION = 4
_SITING = -SITING / 2  # how far left of its block's centre a chroma sample lies, in samples


def planes_graph(method: Method, chroma: ChromaRestorer | None = None) -> Graph:
    """`method` must take one frame at a time. Unless it has its own, `chroma` restores chroma."""
    height, width = EXAMPLE_SIZE
    luma = torch.rand(1, 1, 2 * height, 2 * width)
    inputs = {
        "luma": luma,
        "chroma": torch.rand(1, 2, height, width),
        "quantiser": torch.tensor(0.0),
    }
    outputs = ["enlarged_luma", "enlarged_chroma"]
    description = {"format_version": FORMAT_VERSION, "scale": method.scale, "planes": "420"}
    module = _Planes(method, chroma, luma)
    if not module.shapes:
        return Graph(module, inputs, outputs, description)
    inputs["state"] = torch.rand(1, channels := 1 + sum(module.channels), height, width)
    description |= {"format_version": STATE_FORMAT_VERSION, "state_channels": channels}
    outputs.append("next_state")
    functions = flow_functions(method.flow) if isinstance(method.flow, CoarseToFine) else []
    return Graph(module, inputs, outputs, description, ["quantiser"], functions)


class _Planes(nn.Module):
    """The state is one tensor of chroma's size: a plane that is 1 once a frame has been seen, and
    then the method's own state and that frame's luma, each pixel-unshuffled.
    """

    def __init__(self, method: Method, stage: ChromaRestorer | None, luma: Tensor) -> None:
        super().__init__()
        self.method, self.stage = method, stage
        kept = [*state, luma] if (state := method.initial_state(luma[None])) else []
        #: Of each part of the state: its channels, and its size as a multiple of chroma's.
        self.shapes = [(part.shape[1], 2 * part.shape[-1] // luma.shape[-1]) for part in kept]
        self.channels = [channels * factor**2 for channels, factor in self.shapes]

    def forward(self, *arguments: Tensor) -> tuple[Tensor, ...]:
        luma, chroma, quantiser, *packed = arguments
        state, previous = self._unpacked(packed[0], luma) if packed else (None, luma)
        to_own = _SITING + self.method.chroma_siting / 2
        own = shifted(chroma, to_own)[None] if self.method.chroma_step else None
        frames = Frames(luma[None], own, measure_damage(luma, quantiser).stacked()[None])
        flows = flow_between(luma, previous)[None] if self.method.flow_pairs(1) else None
        enlarged, state = self.method.step(frames, flows, state)
        if enlarged.chroma is None:
            new_chroma = self._chroma(chroma, enlarged.luma[0], quantiser)
        else:
            new_chroma = enlarged.chroma[0]
            if own is not None and packed and self.method.blind and self.method.scale > 1:
                damage = measure_damage(own[0], quantiser)
                new_chroma = back_projected_gently(new_chroma, own[0], damage)
            new_chroma = shifted(new_chroma, -to_own)
        return enlarged.luma[0], new_chroma, *([self._packed(state, luma)] if packed else [])

    def _chroma(self, chroma: Tensor, new_luma: Tensor, quantiser: Tensor) -> Tensor:
        """As a job's `Finisher` does it, with filters that suit any size."""
        scale = self.method.scale
        if self.stage is None:
            doubled = enlarge(chroma, 2, LANCZOS)
        else:
            guide = Degradation.resizing(scale)(shifted(new_luma, -2 * _SITING * scale))
            damage = measure_damage(chroma, quantiser)
            doubled = back_projected(self.stage(chroma, guide, damage), chroma, damage)
            if isinstance(self.method, SameSize):
                return self.method.stage(doubled, chroma, damage)
        sited = shifted(doubled, 2 * _SITING * (1 - 1 / scale))
        if scale % 2:
            return Degradation.resizing(2, "lanczos")(enlarge(sited, scale, LANCZOS))
        return enlarge(sited, scale // 2, LANCZOS)

    def _unpacked(self, packed: Tensor, luma: Tensor) -> tuple[State, Tensor]:
        started, *parts = packed.split([1, *self.channels], 1)
        fresh = *self.method.initial_state(luma[None]), luma
        *state, previous = (
            functional.pixel_shuffle(part, factor).where(started[..., :1, :1] > 0, first)
            for part, (_, factor), first in zip(parts, self.shapes, fresh, strict=True)
        )
        return tuple(state), previous

    def _packed(self, state: State, luma: Tensor) -> Tensor:
        parts = [
            functional.pixel_unshuffle(part, factor)
            for part, (_, factor) in zip([*state, luma], self.shapes, strict=True)
        ]
        return torch.cat([torch.ones_like(parts[-1][:, :1]), *parts], 1)
