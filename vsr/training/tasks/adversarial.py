"""Trains a method against a discriminator, which gives up PSNR for texture that looks real."""

from typing import Any, NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional
from torch.nn.utils.parametrizations import spectral_norm
from torch.optim import Optimizer

from vsr.checks import positive, whole
from vsr.errors import SettingError
from vsr.methods import Fittable
from vsr.ops.degradation import Degradation
from vsr.training.tasks.upscaling import UpscalingTask

_DETAIL_GAIN = 16  # brings the finest octave to about the range of the picture


class PatchDiscriminator(nn.Module):
    """The logit that each patch of `[..., planes, H, W]` frames is true, at a quarter of the size.

    It is also shown the frames' fine detail, which is where they differ. Spectral normalisation
    (Miyato et al., 2018) bounds its gradients, so it needs no penalty and no batch statistics.
    """

    def __init__(self, planes: int, channels: int) -> None:
        super().__init__()
        self.blur = Degradation.gaussian(1, 1.5)
        layers: list[nn.Module] = []
        inputs = 2 * planes
        for widening, stride in ((1, 1), (2, 2), (4, 2), (4, 1)):
            convolution = nn.Conv2d(inputs, widening * channels, 3, stride, padding=1)
            layers += [spectral_norm(convolution), nn.LeakyReLU(0.2)]
            inputs = widening * channels
        self.layers = nn.Sequential(*layers, nn.Conv2d(inputs, 1, 3, padding=1))

    def forward(self, frames: Tensor) -> Tensor:
        pictures = frames.flatten(0, -4)
        detail = _DETAIL_GAIN * (pictures - self.blur(pictures))
        return self.layers(torch.cat([2 * pictures - 1, detail], 1))


class Adversary(NamedTuple):
    """The settings under `task.discriminator`."""

    weight: float
    channels: int
    rate: float


class AdversarialTask(UpscalingTask):
    """Adds `weight` times the non-saturating logistic loss of Goodfellow et al. (2014).

    Each network's loss reaches only its own weights, so one backward pass and one optimizer step
    serve both. A step then stays one batch for the budget, the data and Lightning's callbacks. The
    discriminator learns at `rate` times the method's rate, and is saved only in checkpoints.
    """

    def __init__(self, *parts: Any, adversary: Adversary, **settings: Any) -> None:
        super().__init__(*parts, **settings)
        if isinstance(self.method, Fittable):
            raise SettingError("task=adversarial needs a method that learns by gradient descent")
        self.weight = positive("task.discriminator.weight", adversary.weight)
        self.rate = positive("task.discriminator.rate", adversary.rate)
        channels = whole("task.discriminator.channels", adversary.channels, most=1024)
        self.discriminator = PatchDiscriminator(self.method.frame_channels, channels)

    def configure_optimizers(self) -> Optimizer:
        optimizer = super().configure_optimizers()
        rate = optimizer.defaults["lr"] * self.rate
        optimizer.add_param_group({"params": list(self.discriminator.parameters()), "lr": rate})
        return optimizer

    def configure_gradient_clipping(
        self,
        optimizer: Optimizer,
        gradient_clip_val: float | None = None,
        gradient_clip_algorithm: str | None = None,
    ) -> None:
        """Each network on its own, or the discriminator's gradient would scale the method's."""
        if gradient_clip_val:
            by_value = gradient_clip_algorithm == "value"
            clip = nn.utils.clip_grad_value_ if by_value else nn.utils.clip_grad_norm_
            for group in optimizer.param_groups:
                clip(group["params"], gradient_clip_val)

    def loss_of_result(self, enlarged: Tensor, target: Tensor) -> Tensor:
        ours, true = self.inner(enlarged), self.inner(target)
        fooling = functional.softplus(-self.discriminator.requires_grad_(False)(ours)).mean()
        both = torch.cat([true, ours.detach()])
        of_true, of_ours = self.discriminator.requires_grad_(True)(both).chunk(2)
        telling = functional.softplus(-of_true).mean() + functional.softplus(of_ours).mean()
        self.log_dict({"train/adversarial": fooling, "train/discriminator": telling}, batch_size=1)
        # Its gradient alone, so that train/loss stays the method's.
        return self.weight * fooling + (telling - telling.detach())
