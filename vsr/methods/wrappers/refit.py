"""The one way in which a method's result is brought to another size or sampling phase."""

from torch import Tensor

from vsr.ops.degradation import Degradation
from vsr.ops.resampling.kernels import LANCZOS
from vsr.ops.resize import resize

#: How far it looks, in pixels of the coarser grid.
REACH = LANCZOS.radius


def refit(
    frames: Tensor, size: tuple[int, int] | None = None, shift: tuple[float, float] = (0.0, 0.0)
) -> Tensor:
    """Float `[..., H, W]` at `size` (height, width), by Lanczos. None keeps the size.

    `shift` (down, right) moves the sampling positions, in pixels of `frames`.
    """
    own = frames.shape[-2], frames.shape[-1]
    if (size is not None and size != own) or shift[0] != shift[1]:
        return resize(frames, size or own, LANCZOS, shift=shift)
    # The same filter as a convolution, which can be exported for frames of any size.
    return Degradation(1, LANCZOS, shift[0])(frames) if shift[0] else frames
