"""`quality`, which has two forms. A weight file says which of them it is for."""

from typing import Any

from vsr.checks import flag
from vsr.errors import SettingError
from vsr.flow import FlowEstimator
from vsr.methods.contract import Method
from vsr.methods.recurrent import BidirectionalRecurrent
from vsr.methods.yuv import YuvBidirectional


def quality(
    *,
    scale: int,
    flow: FlowEstimator | None = None,
    channels: int = 48,
    blocks: int = 4,
    hidden: int = 15,
    registrations: int = 1,
    refiner_channels: int = 64,
    refiner_blocks: int = 3,
    chunk: int = 12,
    lookahead: int = 4,
    restores: bool = False,
    coarse_channels: int = 64,
    coarse_blocks: int = 0,
    refiner_coarse_channels: int = 96,
    refiner_coarse_blocks: int = 0,
    oversampling: int = 1,
    blind: bool = False,
    most_detail: float | None = None,
    yuv: bool = False,
) -> Method:
    """`YuvBidirectional` if `yuv`, and otherwise `BidirectionalRecurrent`, for luma alone."""
    shared: dict[str, Any] = {
        "scale": scale,
        "flow": flow,
        "channels": channels,
        "blocks": blocks,
        "hidden": hidden,
        "registrations": registrations,
        "chunk": chunk,
        "lookahead": lookahead,
        "coarse_channels": coarse_channels,
        "coarse_blocks": coarse_blocks,
        "most_detail": most_detail,
    }
    if not flag("yuv", yuv):
        return BidirectionalRecurrent(
            refiner_channels=refiner_channels,
            refiner_blocks=refiner_blocks,
            refiner_coarse_channels=refiner_coarse_channels,
            refiner_coarse_blocks=refiner_coarse_blocks,
            restores=restores,
            oversampling=oversampling,
            blind=blind,
            **shared,
        )
    refiner = refiner_channels, refiner_blocks, refiner_coarse_channels, refiner_coarse_blocks
    if refiner != (64, 3, 96, 0) or oversampling != 1 or not (restores and blind):
        raise SettingError("yuv needs restores and blind, and takes no refiner or oversampling")
    return YuvBidirectional(**shared)
