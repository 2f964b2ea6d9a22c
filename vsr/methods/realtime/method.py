"""One frame at a time, at chroma's resolution."""

from collections.abc import Mapping

import torch
from torch import Tensor

from vsr.checks import flag, positive
from vsr.methods.contract import Method, State, even_sided
from vsr.methods.frames import Frames
from vsr.methods.realtime import wiring
from vsr.methods.realtime.network import PlainTrunk
from vsr.methods.recurrent.conditioning import as_seen
from vsr.ops.measures.damage import Damage, measure_damage
from vsr.ops.resize import enlarge

_FILTER_HALO = 5  # chroma samples: the means around the network, and the enlargement


class Realtime(Method):
    """With `up` for bicubic enlarging, and `pack` for pixel-unshuffle::

        gates, residuals = network(edges(pack(luma)), edges(chroma), damage)
        chroma           = chroma - gates . edges(chroma)
        result           = up(plane) + structure(plane) * unpack(residual), for each plane

    A 2x2 block of luma and its two chroma samples are one pixel to the network, so a layer costs a
    quarter of what it would on luma, and sees twice as far. With `most_chroma`, neither of the two
    steps moves chroma by more than that many levels, so strong colours cannot change places.
    """

    takes_damage = frame_by_frame = True

    def __init__(
        self,
        *,
        scale: int,
        channels: int = 32,
        layers: int = 4,
        blind: bool = False,
        most_chroma: float | None = None,
    ) -> None:
        super().__init__(scale=scale)
        self.blind = flag("blind", blind)
        self.limit = 1.0 if most_chroma is None else positive("most_chroma", most_chroma) / 255
        self.trunk = PlainTrunk(scale=scale, channels=channels, layers=layers)
        self.halo = 2 * (self.trunk.halo + _FILTER_HALO)

    @property
    def chroma_step(self) -> int:
        return 2

    def enlarge_planes(self, luma: Tensor, chroma: Tensor, damage: Damage) -> tuple[Tensor, Tensor]:
        """Luma `[B, 1, 2h, 2w]` and chroma `[B, 2, h, w]`, each enlarged by `scale`."""
        damage = as_seen(damage, blind=self.blind)
        features, structure = wiring.inputs(luma, chroma, damage, self.trunk.input_type)
        outputs = self.trunk(features)
        chroma = wiring.cleaned(chroma, features, outputs, self.limit)
        bases = enlarge(luma, self.scale), enlarge(chroma, self.scale)
        return wiring.added(outputs, structure, *bases, self.limit)

    def step(
        self, frames: Frames, flows: Tensor | None = None, state: State | None = None
    ) -> tuple[Frames, State]:
        luma, damage = frames.luma.flatten(0, 1), frames.damage
        seen = measure_damage(luma) if damage is None else Damage.of(damage.flatten(0, 1))
        even, (height, width) = even_sided(luma), luma.shape[-2:]
        if frames.chroma is None:
            grey = torch.zeros_like(even[..., ::2, ::2]).expand(-1, 2, -1, -1)
            luma, chroma = self.enlarge_planes(even, grey, seen)[0], None
        else:
            luma, chroma = self.enlarge_planes(even, frames.chroma.flatten(0, 1), seen)
        enlarged = Frames(luma[..., : self.scale * height, : self.scale * width], chroma)
        return enlarged.with_planes(lambda each: each.unflatten(0, frames.luma.shape[:2])), ()

    def forward(
        self,
        frames: Tensor,
        flows: Tensor | None = None,
        state: State | None = None,
        damage: Tensor | None = None,
    ) -> tuple[Tensor, State]:
        """Luma alone is taken for a grey picture."""
        return self.step(Frames(frames, None, damage))[0].luma, ()

    def adapt(self, tensors: Mapping[str, Tensor]) -> dict[str, Tensor]:
        """The weights of this model at any scale."""
        return dict(tensors) | self.trunk.adapt(tensors, "trunk")
