"""The parts of `vsr.evaluate`."""
