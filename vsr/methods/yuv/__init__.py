"""The recurrent model for Y, U and V together, which works in blocks of 2x2 pixels."""

from vsr.methods.yuv.bidirectional import YuvBidirectional
from vsr.methods.yuv.method import YuvRecurrent

__all__ = ["YuvBidirectional", "YuvRecurrent"]
