"""`fast`, which has two forms. A weight file says which of them it is for."""

from collections.abc import Callable
from functools import partial

from vsr.checks import flag
from vsr.errors import SettingError
from vsr.flow import FlowEstimator
from vsr.methods.contract import Method
from vsr.methods.recurrent import Recurrent
from vsr.methods.yuv import YuvRecurrent


def fast(
    *,
    scale: int,
    flow: FlowEstimator | None = None,
    channels: int = 32,
    blocks: int = 3,
    hidden: int = 14,
    registrations: int = 2,
    phases: bool = False,
    restores: bool = False,
    coarse_channels: int = 64,
    coarse_blocks: int = 0,
    oversampling: int = 1,
    blind: bool = False,
    most_detail: float | None = None,
    yuv: bool = False,
) -> Method:
    """`YuvRecurrent` if `yuv`, and otherwise `Recurrent`, which takes luma alone."""
    make: Callable[..., Method] = partial(
        Recurrent, phases=phases, restores=restores, oversampling=oversampling, blind=blind
    )
    if flag("yuv", yuv):
        if phases or oversampling != 1 or not (restores and blind):
            raise SettingError("yuv needs restores and blind, and takes no phases or oversampling")
        make = YuvRecurrent
    return make(
        scale=scale,
        flow=flow,
        channels=channels,
        blocks=blocks,
        hidden=hidden,
        registrations=registrations,
        coarse_channels=coarse_channels,
        coarse_blocks=coarse_blocks,
        most_detail=most_detail,
    )
