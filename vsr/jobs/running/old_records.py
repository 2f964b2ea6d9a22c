"""Reads `job.json` of formats 1 and 2, which held Python's `repr`s and hashes of all weights."""

import re
from collections.abc import Mapping
from typing import Any

from vsr.jobs.identity import Identity
from vsr.jobs.options import LEARNED, RESAMPLE

# The hashes of weights that were shipped then, by the name that stands for them now.
_SHIPPED = {
    "general": (
        *("07842cc85b0499d7", "2470864562b607e5", "0bf07914454bb366", "d1eb0a7698b69f40"),  # fast
        *(
            "96a20f9612ce57c1",
            "4bd1d934f34018b1",
            "16b26266d4184d9a",
            "459f2f0c8c2007f6",
        ),  # quality
        *("a3ba328b49d4eaae", "9abd9d99ebc333d1", "ce59b3c83bd1cf61"),  # realtime
    ),
    "bicubic": ("3d8af7213a05b145", "cc652b4a17625587", "6c05f490137d42a1", "55f67d641221e236"),
    LEARNED: ("ae02cb542d01dfcf",),
    "qp1-20": ("b1f7a1e839871df7",),
    "qp20-30": ("802bccbf373781a9",),
    "qp30-40": ("c5e27b7c82d2a3f8",),
}


def old_differences(record: Mapping[str, Any], identity: Identity) -> list[str]:
    """The entries in which the job of `record` is another one."""
    wanted, found = _in_old_form(identity.request), _with_names(record, identity.weights)
    if record["format_version"] == 1:  # its defaults were the input's band, and resampled chroma
        if found["weights"].startswith("qp") and wanted["weights"] == "general":
            found["weights"] = "general"
        if wanted["chroma"] == LEARNED:
            found["chroma"] = LEARNED
    return [key for key, value in wanted.items() if found.get(key) != value]


def _with_names(record: Mapping[str, Any], loaded: Mapping[str, str | None]) -> dict[str, Any]:
    """With names in the place of hashes, and without the scale that the weights had."""
    names = {each: name for name, hashes in _SHIPPED.items() for each in hashes} | dict(loaded)

    def named(text: str) -> str:
        return re.sub(r"\b[0-9a-f]{16}\b", lambda found: str(names.get(found[0], found[0])), text)

    chroma = record.get("chroma") or record.get("4:2:0 chroma", RESAMPLE)
    return dict(record) | {
        "method": re.sub(r" x\d+", "", record["method"], count=1),
        "weights": named(record["weights"]),
        "start": named(re.sub(r" x\d+", "", record.get("start", ""))),
        "chroma": LEARNED if chroma == "the method's own" else named(chroma),
        "sharpness": float(record["sharpness"].split()[0]) if "sharpness" in record else None,
    }


def _in_old_form(request: Mapping[str, Any]) -> dict[str, Any]:
    reading = request["reading options"]
    text = (
        "Reading(start={start!r}, duration={duration!r}, deinterlace={deinterlace!r}, "
        "rate={fps!r}, raw_size={input_size!r}, raw_format={input_format!r})"
    ).format(**reading)
    if reading["field_order"] != "auto":
        text += f", {reading['field_order']}"
    text += "".join(f", {key} {reading[key]}" for key in ("crop", "filter") if reading[key])
    size = (
        "Geometry(source_size={input}, source_aspect={input_aspect!r}, size={picture}, "
        "frame={frame}, pixel_aspect={aspect!r})"
    ).format(**request["size"])
    old = dict(request)
    denoise, deblock = old.pop("denoise", None), old.pop("deblock", None)
    is_automatic = denoise is None and deblock is None
    return old | {
        "weights": str(request["weights"]),
        "settings": repr(sorted(request["settings"].items())),
        "degradation": str(request["degradation"]),
        "strengths": None if is_automatic else f"Strengths({denoise=}, {deblock=})",
        "chroma": request.get("chroma", RESAMPLE),
        "reading options": text,
        "size": size,
        "piece length": f"{request['piece length']} s, 16 frames of warm-up",
    }
