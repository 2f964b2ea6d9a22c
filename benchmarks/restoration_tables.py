"""Tables of `restoration.py`'s records, against Lanczos or against an earlier run."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from statistics import fmean
from typing import Any

#: `method`, `kind`, `scale`, `group` and `clip`, with the scores `ours` and `lanczos`.
Record = dict[str, Any]
#: Above this many dB, a difference in chroma cannot be seen, but would swamp the mean.
VISIBLE_CHROMA = 50
_TITLES = {
    "luma": "Luma, dB",
    "chroma": "Chroma, dB",
    "texture": "Texture",
    "softest": "Softest crop",
    "blockiness": "Blockiness",
    "flicker": "Flicker",
    "vmaf": "VMAF",
    "neg": "VMAF-NEG",
    "lpips": "LPIPS",
}
_CASE = "method", "kind", "scale", "group", "clip"
_LEAST_CONTRAST = 0.1  # of the truth's; a ratio to less than that is chance
_LEAST_FLICKER = 0.5  # in levels; on a still scene Lanczos has none


def table(records: Sequence[Record], earlier: Sequence[Record] | None = None) -> Iterator[str]:
    """Lines of Markdown. With `earlier`, the changes from it, on the cases that both have."""
    before = {_case(record): record["ours"] for record in earlier or ()}
    rows: dict[tuple[str, str, str], list[tuple[Record, dict[str, float]]]] = defaultdict(list)
    for record in records:
        base = record["lanczos"] if earlier is None else before.get(_case(record))
        if base is not None:
            label = record["method"], record["group"], f"`{record['kind']}`"
            rows[label].append((record, _gains(record, base)))
    keys = [key for key in _TITLES if any(key in g for row in rows.values() for _, g in row)]
    yield _line(["Method", "Footage", "Kind", "Clips", *(_TITLES[key] for key in keys)])
    yield "|---" * (4 + len(keys)) + "|"
    for label in sorted(rows, key=lambda label: label[:2]):
        yield _line([*label, str(len(rows[label])), *(_cell(key, rows[label]) for key in keys)])


def _gains(record: Record, base: dict[str, Any]) -> dict[str, float]:
    ours = record["ours"]
    differences = ours.keys() & base.keys() & {"luma", "chroma", "vmaf", "neg", "lpips"}
    gains = {key: ours[key] - base[key] for key in differences}
    gains["blockiness"] = ours["blockiness"]
    gains["flicker"] = max(ours["flicker"], _LEAST_FLICKER) / max(base["flicker"], _LEAST_FLICKER)
    crops = zip(ours["texture"], base["texture"], strict=True)
    if ratios := [a / b for a, b in crops if b > _LEAST_CONTRAST]:
        gains |= {"texture": fmean(ratios), "softest": min(ratios)}
    return gains


def _cell(key: str, row: list[tuple[Record, dict[str, float]]]) -> str:
    found = [(gains[key], record) for record, gains in row if key in gains]
    averaged = candidates = found
    if key == "chroma":
        # The mean is over clips that do not depend on the method, so that runs can be compared.
        averaged = [each for each in found if each[1]["lanczos"][key] < VISIBLE_CHROMA]
        candidates = [each for each in found if each[1]["ours"][key] < VISIBLE_CHROMA]
    style = {"vmaf": "+.1f", "neg": "+.1f", "lpips": "+.3f", "luma": "+.2f", "chroma": "+.2f"}
    number = style.get(key, ".2f")
    mean = format(fmean(gain for gain, _ in averaged), number) if averaged else ""
    if not candidates or key in ("blockiness", "flicker", "vmaf", "neg", "texture"):
        return mean
    gain, record = (max if key == "lpips" else min)(candidates, key=lambda each: each[0])
    worst = f"{gain:{number}} {record['clip']}"
    return worst if key == "softest" else f"{mean} ({worst})"


def _case(record: Record) -> tuple[Any, ...]:
    return tuple(record[key] for key in _CASE)


def _line(cells: Sequence[str]) -> str:
    return f"| {' | '.join(cells)} |"
