"""Tensor maths. Everything here runs on any device and knows nothing of files."""
