"""`realtime`: one small network on one frame's luma and chroma."""

from vsr.methods.realtime.method import Realtime

__all__ = ["Realtime"]
