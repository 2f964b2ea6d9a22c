"""The resamplings that torch has as one operation, for a GPU.

A banded matrix takes several passes over the picture along each axis, and each is a launch.
"""

from typing import TYPE_CHECKING

from torch import Tensor
from torch.nn import functional

from vsr.ops.resampling.kernels import BICUBIC, BOX, stretched

if TYPE_CHECKING:
    from vsr.ops.resampling.banded import Sampling


def resampled(images: Tensor, vertical: "Sampling", horizontal: "Sampling") -> Tensor | None:
    """A box's mean, or bicubic resizing by a whole factor. None for anything else."""
    step, kernel = vertical.step, vertical.kernel
    larger, smaller = max(round(1 / step), 1), max(round(step), 1)
    if not all(
        (each.step, each.kernel, each.border) == (smaller / larger, kernel, "replicate")
        and each.first == (step - 1) / 2
        and each.inputs * larger == each.outputs * smaller
        for each in (vertical, horizontal)
    ):
        return None
    planes, side = images.reshape(-1, 1, *images.shape[-2:]), round(2 * kernel.radius)
    if (
        larger == 1
        and side >= smaller
        and (side - smaller) % 2 == 0
        and kernel == stretched(BOX, side)
    ):
        result = functional.avg_pool2d(_padded(planes, (side - smaller) // 2), side, smaller)
    elif step != 1 and kernel == (BICUBIC if larger > 1 else stretched(BICUBIC, step)):
        # With `antialias` torch's cubic is ours too, but it would shorten the filter at a border.
        margin = 2 * larger
        size = vertical.outputs + 2 * margin, horizontal.outputs + 2 * margin
        whole = functional.interpolate(
            _padded(planes, 2 * smaller), size, mode="bicubic", antialias=True
        )
        result = whole[..., margin:-margin, margin:-margin]
    else:
        return None
    return result.reshape(*images.shape[:-2], *result.shape[-2:])


def _padded(planes: Tensor, margin: int) -> Tensor:
    return functional.pad(planes, [margin] * 4, mode="replicate") if margin else planes
