"""The parts of `vsr.upscale_many`: finding the inputs, and knowing which are finished."""
