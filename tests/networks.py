"""Networks of other projects' architectures, with planted weights whose right answer is known."""

import numpy as np
import torch
from safetensors.torch import save_file
from spandrel.architectures.Compact import Compact

#: No colour matrix commutes with it.
MIX = np.array([[0, 0.9, 0], [0.2, 0, 0.7], [1, 0, 0]])


def planted(mix, scale=2):
    """Real-ESRGAN's compact network, set to repeat each pixel with its channels mixed by `mix`."""
    mix = torch.as_tensor(mix).float()
    outputs, inputs = mix.shape
    model = Compact(num_in_ch=inputs, num_out_ch=outputs, num_feat=8, num_conv=0, upscale=scale)
    first, _, last = model.body
    with torch.no_grad():
        for parameter in (*first.parameters(), *last.parameters()):
            parameter.zero_()
        first.weight[:inputs, :, 1, 1] = torch.eye(inputs)
        change = mix - torch.eye(outputs, inputs)  # it adds its input
        last.weight[:, :inputs, 1, 1] = change.repeat_interleave(scale**2, 0)
    return model


def saved(path, model):
    """As BasicSR saves a `.pth`, or as plain safetensors."""
    if path.suffix == ".safetensors":
        save_file(model.state_dict(), path)
    else:
        torch.save({"params_ema": model.state_dict()}, path)
    return path
