"""How figures are titled and rounded, in the terminal and in the report alike."""

from collections.abc import Mapping

# Key in `Evaluation.figures`: title, factor, format.
_COLUMNS = {
    "psnr": ("PSNR dB", 1, ".2f"),
    "ssim": ("SSIM", 1, ".4f"),
    "gain_over_bicubic": ("over bicubic", 1, "+.2f"),
    "flicker": ("flicker", 1, ".2f"),
    "seconds_per_frame": ("ms/frame", 1000, ".1f"),
}

KEYS = list(_COLUMNS)
TITLES = [title for title, _, _ in _COLUMNS.values()]


def formatted(figures: Mapping[str, float | None]) -> list[str]:
    """One cell for each of `TITLES`."""
    return [
        "-" if (value := figures.get(key)) is None else format(value * factor, form)
        for key, (_, factor, form) in _COLUMNS.items()
    ]
