"""Optimisation algorithms. They work on tensors and operators, and know nothing of video."""
