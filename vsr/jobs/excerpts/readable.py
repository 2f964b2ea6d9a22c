"""Estimates in words, with no more digits than they deserve."""


def rough_duration(seconds: float) -> str:
    """As in `40 s`, `12 min` or `3.5 h`."""
    if seconds < 90:
        return f"{max(round(seconds), 1)} s"
    return (
        f"{_two_digits(seconds / 60)} min" if seconds < 5400 else f"{_two_digits(seconds / 3600)} h"
    )


def rough_size(count: float) -> str:
    """Bytes, as in `730 MB`."""
    for unit, size in (("TB", 1e12), ("GB", 1e9), ("MB", 1e6)):
        if count >= 0.995 * size:
            return f"{_two_digits(count / size)} {unit}"
    return f"{_two_digits(count / 1e3)} kB"


def _two_digits(value: float) -> str:
    return f"{float(f'{value:.2g}'):g}"
