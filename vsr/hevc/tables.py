"""The standard's constants, and its scan orders (6.5.3 to 6.5.5)."""

import json
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

_TABLES = json.loads(Path(__file__).with_name("tables.json").read_text("utf-8"))
_INIT_VALUES = _TABLES["initValue"]

#: `[initType, context]`, for the contexts of all syntax elements in a row.
INIT_VALUE = np.concatenate([np.array(rows, np.int64) for rows in _INIT_VALUES.values()], axis=1)
RANGE_TAB_LPS = np.array(_TABLES["rangeTabLps"], np.int64)
TRANS_IDX_LPS = np.array(_TABLES["transIdxLps"], np.int64)
CTX_IDX_MAP = np.array(_TABLES["ctxIdxMap"], np.int64)
LEVEL_SCALE = np.array(_TABLES["levelScale"], np.int64)
DCT_32 = np.array(_TABLES["dct32"], np.int64)
DST_4 = np.array(_TABLES["dst4"], np.int64)
DEFAULT_INTRA_LIST: list[int] = _TABLES["scaling_intra"]
DEFAULT_INTER_LIST: list[int] = _TABLES["scaling_inter"]

DIAGONAL, HORIZONTAL, VERTICAL = range(3)


def first_context(element: str) -> int:
    """Where the contexts of a syntax element begin."""
    earlier = list(_INIT_VALUES)[: list(_INIT_VALUES).index(element)]
    return sum(len(_INIT_VALUES[name][0]) for name in earlier)


def _scan_orders() -> NDArray[np.int64]:
    orders = np.zeros((4, 3, 64, 2), np.int64)
    for log2_size in range(4):
        rows = [(x, y) for y in range(1 << log2_size) for x in range(1 << log2_size)]
        orders[log2_size, DIAGONAL, : len(rows)] = sorted(rows, key=lambda at: (sum(at), at[0]))
        orders[log2_size, HORIZONTAL, : len(rows)] = rows
        orders[log2_size, VERTICAL, : len(rows)] = sorted(rows)
    return orders


#: `[log2 of the block's side, scan, position]` gives (x, y).
SCAN_ORDER = _scan_orders()
