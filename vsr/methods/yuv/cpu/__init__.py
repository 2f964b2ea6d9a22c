"""The compiled loops of `vsr.methods.yuv`."""
