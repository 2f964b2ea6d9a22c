"""Totals over the pictures of a stream."""

from collections import Counter
from typing import Any

import numpy as np

from vsr.hevc.picture import CODED, INTRA, LOSSLESS, PCM, SKIP, TRANSFORM_SKIP, CodedPicture

_AREAS = {
    "intra": INTRA,
    "skipped": SKIP,
    "with_residual": CODED,
    "transform_skip": TRANSFORM_SKIP,
    "lossless": LOSSLESS,
    "pcm": PCM,
}


class Summary:
    """Counts luma over the coded, uncropped pictures that it is given."""

    def __init__(self) -> None:
        self._kinds: Counter[str] = Counter()
        self._areas: Counter[str] = Counter()
        self._unit_areas = np.zeros(6, np.int64)  # by log2 of the side
        self._nonzero = self._magnitudes = self._qp_total = 0
        self._qp_extremes: set[int] = set()
        self._tools = dict.fromkeys(("deblocking", "sao", "scaling_lists"), False)

    def add(self, picture: CodedPicture) -> None:
        levels = picture.levels[picture.levels != 0].astype(np.int64)
        self._nonzero += len(levels)
        self._magnitudes += int(np.abs(levels).sum())
        self._kinds[picture.kind] += 1
        self._unit_areas += np.bincount(picture.log2_size.ravel(), minlength=6)
        self._qp_total += int(picture.qp.sum(dtype=np.int64))
        self._qp_extremes |= {int(picture.qp.min()), int(picture.qp.max())}
        for name, flag in _AREAS.items():
            self._areas[name] += int(np.count_nonzero(picture.has(flag)))
        for name in self._tools:
            self._tools[name] |= bool(getattr(picture, name))

    def as_json(self) -> dict[str, Any]:
        """Needs at least one picture. Shares are of the area."""
        cells = int(self._unit_areas.sum())
        return {
            "pictures": self._kinds.total(),
            "nonzero_luma_levels": self._nonzero,
            "sum_abs_luma_levels": self._magnitudes,
            "picture_types": {kind: self._kinds[kind] for kind in "IPB"},
            "qp": {
                "least": min(self._qp_extremes),
                "mean": round(self._qp_total / cells, 2),
                "most": max(self._qp_extremes),
            },
            "unit_size_shares": {
                str(1 << log2): round(int(self._unit_areas[log2]) / cells, 4)
                for log2 in range(2, 6)
            },
            "area_shares": {name: round(self._areas[name] / cells, 4) for name in _AREAS},
            **self._tools,
        }
