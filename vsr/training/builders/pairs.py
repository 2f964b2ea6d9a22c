"""From `data.input_root` to checked pairs of true and low-resolution clips."""

import logging
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from vsr.catalog.entries import Entry
from vsr.data.batches.paired_scenes import PairedScenes
from vsr.data.sets.footage import Footage, candidates
from vsr.data.sets.pairs import Pair, looks_different, matched
from vsr.errors import InputError, SettingError
from vsr.training.builders.footage import checked_footage, paths_of, split_footage, with_held_out

#: How many folders name a clip of these data sets.
_NAME_PARTS = {"reds": 1, "vimeo90k": 2}
_PAIRS_COMPARED = 3

log = logging.getLogger(__name__)


def paired_scenes(data: Entry, scale: int, *, rgb: bool) -> tuple[PairedScenes, PairedScenes]:
    """The scenes to train on, and those to validate on."""
    least_side, layout = (data["sampler"]["crop"] or 16) * scale, data.get("layout")
    if data.get("more_root"):
        raise SettingError("data.more_root has no inputs; list pairs in data.root and input_root")
    if not data.get("input_root"):
        raise SettingError("data.val_input_root needs data.input_root, for pairs to train on")
    training: list[Pair] = []
    validation: list[Pair] = []
    val_inputs = data.get("val_input_root")
    for root, inputs in _zipped(data["root"], data["input_root"], "data."):
        kept, own_validation = split_footage(root, layout, least_side)
        training += _pairs(kept, root, inputs, scale, layout)
        if own_validation and not data["val_root"]:
            # REDS numbers its validation clips from 000 again, so they have a folder of their own.
            folder = _reds_validation(inputs, val_inputs) if layout == "reds" else inputs
            validation += _pairs(own_validation, root, folder, scale, layout) if folder else []
            val_inputs = None if layout == "reds" else val_inputs
    if data["val_root"] or val_inputs:
        for root, inputs in _zipped(data["val_root"], val_inputs, "data.val_"):
            validation += _pairs(checked_footage(root, least_side), root, inputs, scale, None)
    for pair in training[:: -(-len(training) // _PAIRS_COMPARED)]:
        if looks_different(pair, rgb=rgb):
            log.warning(
                "%s differs from %s in brightness, colour or content; check that they are one "
                "picture in one range and matrix",
                *(pair.inputs.path, pair.path),
            )
    training, validation = with_held_out(training, validation, data["val_shots"])
    log.info("Training on %d pairs, whose inputs are neither degraded nor filmed.", len(training))
    return PairedScenes(training, rgb=rgb), PairedScenes(validation or training, rgb=rgb)


def _zipped(roots: Any, inputs: Any, prefix: str) -> list[tuple[Path, Path]]:
    true, small = paths_of(roots), paths_of(inputs)
    if len(true) != len(small):
        raise SettingError(
            f"{prefix}root names {len(true)} and {prefix}input_root {len(small)}; "
            "pairs need one folder of inputs for each of true clips"
        )
    return list(zip(true, small, strict=True))


def _pairs(
    clips: Sequence[Footage], root: Path, inputs: Path, scale: int, layout: str | None
) -> list[Pair]:
    if not inputs.exists():
        raise InputError(f"{inputs}: no such file or folder")
    # The published sets keep their clips one level down.
    inner = [inputs / f"X{scale}", *[inputs / "sequences"] * (layout == "vimeo90k")]
    inputs = next(filter(Path.is_dir, inner), inputs)
    if depth := _NAME_PARTS.get(layout or ""):
        named = [(clip, clip.path.parts[-depth:]) for clip in clips]
        return matched(named, inputs, scale, uniform=True)
    pairs = matched([(clip, clip.path.relative_to(root).parts) for clip in clips], inputs, scale)
    # Either side's pictures may have been taken for one clip, and the other's for photographs.
    used = {path for pair in pairs for path in (pair.inputs.path, *pair.inputs.files)}
    used |= {path.parent for path in used}
    if left := [path for path in candidates(inputs) if path not in used]:
        more = f" and {len(left) - 1} more" * (len(left) > 1)
        log.warning("skipped %s%s, with no usable true clip in %s", left[0], more, root)
    return pairs


def _reds_validation(inputs: Path, stated: Any) -> Path | None:
    """`train/train_sharp_bicubic/X4` becomes `val/val_sharp_bicubic/X4`, if that exists."""
    if stated:
        return paths_of(stated)[0]
    renamed = (re.sub(r"^train(?=_|$)", "val", part) for part in inputs.parts[-3:])
    if (beside := Path(*inputs.parts[:-3], *renamed)) != inputs and beside.is_dir():
        return beside
    log.warning("val_sharp is not used, since its inputs are missing; set data.val_input_root")
    return None
