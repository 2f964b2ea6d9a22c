"""LPIPS (Zhang et al. 2018) on AlexNet, through torchmetrics."""

from pathlib import Path

import torch

from vsr.errors import WeightsError
from vsr.media.picture import Plane

#: AlexNet's strides and pools leave nothing of a smaller frame.
LEAST_SIDE = 32


class Lpips:
    """The distance between two 8-bit `[H, W, 3]` frames. It never starts a download."""

    def __init__(self, device: torch.device) -> None:
        # Slow to import, and seldom needed.
        from torchmetrics.image.lpip import LearnedPerceptualImagePatchSimilarity
        from torchvision.models import AlexNet_Weights

        url = AlexNet_Weights.DEFAULT.url
        file = Path(torch.hub.get_dir(), "checkpoints", url.rpartition("/")[2])
        if not file.is_file():
            raise WeightsError(f"LPIPS needs AlexNet's weights; download {url} as {file}")
        try:
            self._metric = LearnedPerceptualImagePatchSimilarity("alex", normalize=True).to(device)
        except Exception as error:  # damaged bytes fail in every way
            raise WeightsError(f"{file}: cannot be loaded; download {url} again") from error
        self._device = device

    @torch.no_grad()
    def __call__(self, frame: Plane, truth: Plane) -> float:
        pair = (torch.tensor(each, device=self._device) for each in (frame, truth))
        self._metric.reset()
        self._metric.update(*(each.permute(2, 0, 1)[None] / 255 for each in pair))
        return float(self._metric.compute())
