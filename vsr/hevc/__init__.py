"""A parse-only reader for HEVC (ITU-T H.265): from a bitstream to luma side information.

It decodes no pixels and derives no motion. Clause numbers and syntax elements are the standard's.
"""
