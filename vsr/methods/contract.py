"""What every super-resolution method declares and does."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import Any, Literal, NamedTuple, Protocol, runtime_checkable

import torch
from torch import Tensor, nn
from torch.nn import functional

from vsr.checks import whole
from vsr.flow import FlowEstimator
from vsr.methods.colour import as_luma
from vsr.methods.frames import Frames
from vsr.ops.measures.damage import BASIC_FIELDS
from vsr.ops.resize import enlarge

#: What a method remembers between windows. Every tensor has the batch as its first axis.
State = tuple[Tensor, ...]


class Method(nn.Module, ABC):
    """Enlarges a window of frames: luma, unless it `takes_rgb`.

    A window holds `before` frames of context, 1 to `chunk` frames to enlarge, and `after` more of
    context. It never spans a scene cut: at the ends of a scene the nearest frame is repeated.
    Training may pass more than `chunk` frames to enlarge.
    """

    before: int = 0
    after: int = 0
    chunk: int = 1
    #: How far, in input pixels, one step looks around a pixel once motion is compensated. None
    #: where every pixel depends on the whole frame.
    halo: int | None = None
    #: Whether motion is estimated on enlarged frames, so that flows have the output's size.
    flow_on_enlarged: bool = False
    #: Whether `forward` takes a fourth argument, `damage`: a stacked `Damage` for each frame,
    #: `[B, T, 5]`. Given None, the method measures it from the frames.
    takes_damage: bool = False
    #: Whether it judges the noise itself. Its `damage` then has all of `Damage`'s fields.
    blind: bool = False
    #: Whether frames are three channels of full-range RGB, going in and coming out. Motion, scene
    #: cuts and damage are still found on their luma.
    takes_rgb: bool = False
    #: The most frames in a call on a GPU, of a method that takes any number and never waits for the
    #: host. It gets as many as fit in memory, and its step is replayed as a CUDA graph.
    gpu_chunk: int | None = None
    #: Whether it has no context and no state, and is so light that a job gains by running several
    #: frames at once, and only the parts that have changed.
    frame_by_frame: bool = False
    #: The memory that each input pixel of each frame of a window takes, of a method that is best on
    #: long chunks. It gets the longest that fits.
    held_bytes: int | None = None
    #: How far right of its block's centre a sample of its chroma lies, in pixels of luma.
    chroma_siting: float = 0.0

    def __init__(self, *, scale: int, flow: FlowEstimator | None = None) -> None:
        super().__init__()
        self.scale = whole("the scale", scale)
        self.flow = flow

    @property
    def frame_channels(self) -> int:
        """The `C` of `forward`."""
        return 3 if self.takes_rgb else 1

    @property
    def chroma_step(self) -> int | None:
        """How many pixels apart its chroma's samples are. None if it enlarges luma alone."""
        return 1 if self.takes_rgb else None

    @property
    def working_scale(self) -> int:
        """The scale of the pictures that it holds, which its memory follows."""
        return self.scale

    @abstractmethod
    def forward(
        self, frames: Tensor, flows: Tensor | None = None, state: State | None = None
    ) -> tuple[Tensor, State]:
        """Enlarge one window.

        Args:
            frames: `[B, T, C, H, W]` in 0..1.
            flows: `[B, P, 2, H, W]`, one for each of `flow_pairs(T)`. Given None, the method
                estimates those that it needs.
            state: what the previous window returned, or None at the start of a scene.

        Returns:
            `[B, T - before - after, C, scale * H, scale * W]`, not clipped, and the next state.
        """

    def step(
        self, frames: Frames, flows: Tensor | None = None, state: State | None = None
    ) -> tuple[Frames, State]:
        """`forward`, in the one form that jobs, evaluation, training and export call.

        A method that works on subsampled chroma puts its own in the place of this.
        """
        pixels = frames.pixels(self.frame_channels)
        enlarged, state = self(pixels, flows, state, *self.damage_arguments(frames.damage))
        return Frames.of(enlarged), state

    def damage_arguments(self, damage: Tensor | None) -> tuple[Tensor | None, ...]:
        """What follows the state in a call to `forward`."""
        if not self.takes_damage:
            return ()
        return (damage if damage is None or self.blind else damage[..., :BASIC_FIELDS],)

    def work_in_tiles(self, pixels: int) -> bool:
        """From now on work on about `pixels` at a time. False if it leaves tiling to the runner."""
        return False

    def compile_cells(self, compiled: Callable[[Callable[..., Any]], Callable[..., Any]]) -> None:
        """Replace the work on one frame by its `compiled` form, if it can be replayed as it ran."""
        return

    def flow_pairs(self, length: int) -> list[tuple[int, int]]:
        """The (first, second) frames of each flow that a window of `length` frames needs.

        Index -1 is the frame that precedes the window.
        """
        return []

    def initial_state(self, frames: Tensor) -> State:
        """The state that None stands for. Training uses it to restart part of a batch."""
        return ()

    def estimate_flow(self, first: Tensor, second: Tensor) -> Tensor:
        """The flow between two `[B, C, H, W]` input frames, as this method wants it."""
        if self.flow is None:
            raise ValueError(f"{type(self).__name__} was built without a flow estimator")
        first, second = as_luma(first), as_luma(second)
        if self.flow_on_enlarged:
            first, second = enlarge(first, self.scale), enlarge(second, self.scale)
        return self.flow(first, second)

    def estimate_flows(self, frames: Tensor, previous: Tensor | None = None) -> Tensor | None:
        """All the flows of one window. `previous` is the `[B, C, H, W]` frame that precedes it."""
        pairs = self.flow_pairs(frames.shape[1])
        if not pairs:
            return None
        known = [*frames.unbind(1), frames[:, 0] if previous is None else previous]
        first, second = (torch.cat([known[i] for i in side]) for side in zip(*pairs, strict=True))
        return self.estimate_flow(first, second).unflatten(0, (len(pairs), -1)).transpose(0, 1)


def even_sided(luma: Tensor) -> Tensor:
    """`[B, 1, H, W]` in whole 2x2 blocks: an odd side repeats its last row or column."""
    below, right = (side % 2 for side in luma.shape[-2:])
    return functional.pad(luma, (0, right, 0, below), mode="replicate") if below or right else luma


def as_frames(pictures: list[Tensor]) -> Tensor:
    """`[B, 1, H, W]` pictures as `[B, T, 1, H, W]`. A lone one, as in streaming, is not copied."""
    return torch.stack(pictures, 1) if len(pictures) > 1 else pictures[0][:, None]


class Network(nn.Module):
    """The convolutional part of a method: one `[B, C, H, W]` tensor in, one out.

    These parts alone are run in half precision and in tiles. Warps, sums and state stay outside
    them, whole and in fp32. The output's sides are a fixed multiple of the input's.
    """

    #: How far, in input pixels, the network looks around a pixel.
    halo: int = 0
    #: A tile must start on a multiple of this, for networks with strided layers.
    alignment: int = 1
    #: Set for mixed-precision training: the layers run in this type, and the weights stay fp32.
    autocast: torch.dtype | None = None
    #: It takes fp32 and this type, which saves converting, and answers in either.
    input_type: torch.dtype = torch.float32
    #: The types that it is known to go wrong in. Inference uses fp32 in their place.
    unsafe_types: tuple[torch.dtype, ...] = ()
    #: The side of its tiles on a CPU, if it holds too much memory on the usual ones.
    cpu_tile: int | None = None
    #: A network that judges the whole picture is tiled only where memory demands it, or never.
    tiling: Literal["supported", "discouraged", "internal"] = "supported"

    def __call__(self, features: Tensor) -> Tensor:
        if self.autocast is None:
            return super().__call__(features)
        with torch.autocast(features.device.type, self.autocast):
            outputs = super().__call__(
                features.to(self.autocast, memory_format=torch.channels_last)
            )
        return outputs.to(features.dtype)


class Batch(NamedTuple):
    """Training windows: the arguments of `Method.forward`, and the frames it should return."""

    frames: Tensor
    flows: Tensor | None
    target: Tensor


@runtime_checkable
class Drafting(Protocol):
    """A method that makes rougher frames on the way, which training should keep true as well."""

    def with_drafts(
        self, frames: Tensor, flows: Tensor | None, state: State | None
    ) -> tuple[Tensor, Tensor, State]:
        """As `Method.forward`, with the drafts between the frames and the state."""


@runtime_checkable
class Fittable(Protocol):
    """A method that is fitted by its own procedure instead of by gradient descent."""

    def fit(self, batches: Iterable[Batch]) -> None:
        """Learn from `batches`, which can be read once and end with the training budget."""
