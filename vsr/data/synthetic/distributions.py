"""Draws that NumPy's generator lacks."""

import numpy as np


def log_uniform(rng: np.random.Generator, least: float, most: float) -> float:
    """Each octave between the two is as likely as any other."""
    return float(np.exp(rng.uniform(np.log(least), np.log(most))))
