"""Draws that NumPy's generator lacks."""

import numpy as np


def log_uniform(rng: np.random.Generator, least: float, most: float) -> float:
    """Each octave between the two is as likely as any other."""
    return float(np.exp(rng.uniform(np.log(least), np.log(most))))


def happens(rng: np.random.Generator, share: float) -> bool:
    """True for `share` of the calls. A share of 0 draws nothing, and so changes no later draw."""
    return bool(share) and rng.random() < share
