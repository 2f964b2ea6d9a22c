"""The feed-forward family of Makansi et al. (2017): a window of frames in, one frame out."""

from vsr.methods.feedforward.subpixel import Jubw, Spmc
from vsr.methods.feedforward.vsrnet import Srcnn, VsrNet

__all__ = ["Jubw", "Spmc", "Srcnn", "VsrNet"]
