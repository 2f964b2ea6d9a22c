"""The encoder-decoder of Tao et al. (2017), with its ConvLSTM or, as in Makansi et al., without."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from vsr.methods.contract import Network
from vsr.ops.width import narrowed


class ConvLstm(nn.Module):
    """One convolution gives every gate. There are no peepholes, and the state starts at zero."""

    def __init__(self, channels: int) -> None:
        super().__init__()
        self.gates = nn.Conv2d(2 * channels, 4 * channels, 3, padding=1)

    def forward(self, sequence: list[Tensor]) -> Tensor:
        """The hidden state after the last of `sequence`."""
        hidden = cell = torch.zeros_like(sequence[0])
        for features in sequence:
            gates = self.gates(torch.cat([features, hidden], 1))
            input_gate, candidate, forget_gate, output_gate = gates.chunk(4, 1)
            cell = cell * (forget_gate + 1).sigmoid() + input_gate.sigmoid() * candidate.tanh()
            hidden = cell.tanh() * output_gate.sigmoid()
        return hidden


class EncoderDecoder(Network):
    """Two strided stages down and two up, with additive skips. Layers have Tao's names.

    The input stacks `frames` frames of `planes` channels each. With `lstm` they are encoded one at
    a time and meet in the ConvLSTM, and the skips come from the last one.
    """

    alignment = 4

    def __init__(self, *, frames: int, planes: int, width: float, lstm: bool) -> None:
        super().__init__()
        self.halo = 24 + 4 * frames * lstm
        full, half, quarter = (narrowed(channels, width) for channels in (32, 64, 128))
        self.enc1 = nn.Conv2d(planes if lstm else frames * planes, full, 5, padding=2)
        self.enc2 = nn.Conv2d(full, half, 3, stride=2, padding=1)
        self.enc2_1 = nn.Conv2d(half, half, 3, padding=1)
        self.enc3 = nn.Conv2d(half, quarter, 3, stride=2, padding=1)
        self.lstm = ConvLstm(quarter) if lstm else None
        self.enc3_1 = nn.Conv2d(quarter, quarter, 3, padding=1)
        self.dec1 = nn.ConvTranspose2d(quarter, half, 4, stride=2, padding=1)
        self.dec1_1 = nn.Conv2d(half, half, 3, padding=1)
        self.dec2 = nn.ConvTranspose2d(half, full, 4, stride=2, padding=1)
        self.dec2_1 = nn.Conv2d(full, full, 3, padding=1)
        self.dec3 = nn.Conv2d(full, 1, 5, padding=2)
        for name, parameter in self.named_parameters():
            if parameter.ndim == 1:
                nn.init.zeros_(parameter)
            else:
                nn.init.xavier_uniform_(parameter, gain=0.05 if name == "dec3.weight" else 1.0)

    def forward(self, stacked: Tensor) -> Tensor:
        height, width = stacked.shape[-2:]
        if any(margin := [0, -width % self.alignment, 0, -height % self.alignment]):
            stacked = functional.pad(stacked, margin)
        sequence = []
        for planes in stacked.split(self.enc1.in_channels, 1):
            full = self.enc1(planes).relu_()
            half = self.enc2_1(self.enc2(full).relu_()).relu_()
            sequence.append(self.enc3(half).relu_())
        quarter = self.enc3_1(sequence[0] if self.lstm is None else self.lstm(sequence)).relu_()
        half = self.dec1_1(self.dec1(quarter).relu_() + half).relu_()
        full = self.dec2_1(self.dec2(half).relu_() + full).relu_()
        return self.dec3(full)[..., :height, :width]
