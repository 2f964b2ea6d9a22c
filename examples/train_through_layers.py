"""Learns motion with no true flow: the only loss comes back through a solver and a warp.

python examples/train_through_layers.py

The model follows a picture from one frame to the next. A linear layer guesses the flow, `Warp`
moves the last sharp frame along it, and `UnrolledAdmm` corrects that with the new, small frame.
"""

import torch
from torch import Tensor, nn

from vsr.layers import Degradation, UnrolledAdmm, Warp
from vsr.ops.resize import enlarge

SCALE, SIDE = 2, 32
reduce = Degradation.resizing(SCALE)


class Tracker(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.motion = nn.Linear(2, 2, bias=False)
        nn.init.zeros_(self.motion.weight)
        self.warp = Warp("bicubic")
        self.solver = UnrolledAdmm(SCALE, iterations=1, channels=8, blocks=1)

    def flow(self, small: Tensor, previous: Tensor) -> Tensor:
        """One vector for each picture, from how its change in time goes with its slopes."""
        change = small - reduce(previous)
        slopes = torch.cat(torch.gradient(small, dim=(3, 2)), 1)
        cues = (change * slopes).mean((2, 3)) / slopes.square().mean((2, 3))
        return self.motion(cues)[..., None, None].expand(-1, -1, *previous.shape[-2:])

    def forward(self, small: Tensor, previous: Tensor) -> Tensor:
        return self.solver(small, self.warp(previous, self.flow(small, previous)))


def scenes(count: int) -> tuple[Tensor, Tensor, Tensor]:
    """Random textures before and after a small movement, and that movement."""
    coarse = enlarge(torch.rand(count, 1, SIDE // 4, SIDE // 4), 4)
    previous = 0.7 * coarse + 0.3 * torch.rand_like(coarse)
    flow = (2 * torch.rand(count, 2, 1, 1) - 1).expand(-1, -1, SIDE, SIDE)
    return previous, Warp("bicubic")(previous, flow), flow


@torch.no_grad()
def scores(model: Tracker, previous: Tensor, truth: Tensor, flow: Tensor) -> tuple[float, float]:
    """PSNR in dB, and the flow's mean error in pixels."""
    error = (model(reduce(truth), previous) - truth).square().mean()
    missed = (model.flow(reduce(truth), previous) - flow).norm(dim=1).mean()
    return float(-10 * error.log10()), float(missed)


def train(steps: int = 60) -> tuple[tuple[float, float], tuple[float, float]]:
    """The `scores` on held-out scenes, before and after."""
    torch.manual_seed(0)
    model, held_out = Tracker(), scenes(16)
    before = scores(model, *held_out)
    optimizer = torch.optim.Adam(model.solver.parameters())
    optimizer.add_param_group({"params": model.motion.parameters(), "lr": 0.1})
    for _ in range(steps):
        previous, truth, _ = scenes(4)
        loss = (model(reduce(truth), previous) - truth).abs().mean()
        optimizer.zero_grad()
        loss.backward()
        optimizer.step()
    return before, scores(model, *held_out)


if __name__ == "__main__":
    for name, (psnr, missed) in zip(("Before", "After"), train(), strict=True):
        print(f"{name}: {psnr:.1f} dB, and the flow is {missed:.2f} pixels off")
