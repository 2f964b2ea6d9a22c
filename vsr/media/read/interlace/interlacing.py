"""What to do about a video's fields, from the user's wishes, the flags and the pictures."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import av

from vsr.media.read.interlace.combing import ORDERS, Sample
from vsr.media.read.source import Reading

#: FFmpeg's field orders.
STATED_ORDERS = {2: "tff", 3: "bff", 4: "tff", 5: "bff"}
_ORDER_NAMES = {"tff": "top field first", "bff": "bottom field first"}
_TALLEST, _FASTEST = 1200, 31  # no interlaced standard has more rows, or more frames a second
_DOUBLED = "so each field becomes a frame"


class FieldPlan(NamedTuple):
    """A mode and an order for `fields.progressive`."""

    mode: str
    order: str = "auto"
    notice: str | None = None
    #: Of the frames, those that will be doubled.
    share: Fraction = Fraction(1)
    #: Whether the pictures overruled the flags.
    detected: bool = False

    def as_reading(self, asked: Reading) -> Reading:
        """The options that ask for this, so that pieces made by the flags alone are not reused."""
        if not self.detected:
            return asked
        mode = {"mixed": "on", "misflagged": "off"}.get(self.mode, self.mode)
        return replace(asked, deinterlace=mode, field_order=self.order)


def is_ntsc(rate: Fraction) -> bool:
    return 29 < rate < 31


def is_processed(stream: av.VideoStream) -> bool:
    """Whether it is stored as no camera, disc or broadcast stores fields.

    RGB, 4:4:4, grey and H.264's lossless profile hold frames that were rendered, or that somebody
    has worked on and chose to leave as they are.
    """
    stored = stream.codec_context.format
    has_full_chroma = stored is not None and stored.chroma_width(4) == 4  # as grey and RGB count
    return has_full_chroma or (stream.profile or "").startswith("High 4:4:4")


def needs_a_look(
    reading: Reading, frame: av.VideoFrame, rate: Fraction, *, flagged: bool, processed: bool
) -> bool:
    """Whether the pictures could change the plan."""
    if reading.deinterlace != "auto":
        return reading.deinterlace != "off" and reading.field_order == "auto"
    return flagged or (frame.height <= _TALLEST and rate < _FASTEST and not processed)


def plan_fields(
    reading: Reading,
    rate: Fraction,
    flags: Sequence[bool],
    stated_order: str | None,
    samples: Sequence[Sample],
) -> FieldPlan:
    """`flags` says of some frames whether they are marked interlaced."""
    combed = [each for each in samples if each.fields in ORDERS]
    clean = [each for each in samples if each.fields == "progressive"]
    unflagged = not all(each.flagged for each in combed)
    seen = {each.fields for each in combed}
    order, overruled = reading.field_order, False
    if order == "auto" and len(seen) == 1 and (unflagged or stated_order not in {None, *seen}):
        order, overruled = str(seen.pop()), True
    named = f", {_ORDER_NAMES[order]}" if order in ORDERS else ""
    if reading.deinterlace != "auto":
        notice = f"the pictures show their order of fields{named} (see --field-order)"
        return FieldPlan(
            reading.deinterlace, order, notice if overruled else None, detected=overruled
        )
    if combed and is_ntsc(rate) and not clean and all(each.telecined for each in combed):
        notice = "the pictures are telecined film, so its 23.976 frames a second are restored"
        return FieldPlan("telecine", order, f"{notice} (see --deinterlace on)", detected=True)
    if unflagged:
        mode, which = ("mixed", "some") if clean or len(seen) > 1 else ("on", "the")
        notice = f"{which} pictures are interlaced{named}, though not flagged so, {_DOUBLED}"
        share = Fraction(len(combed), len(combed) + len(clean))
        return FieldPlan(mode, order, f"{notice} (see --deinterlace off)", share, detected=True)
    if not any(flags) and not combed:
        notice = f"--field-order says that the video is interlaced, {_DOUBLED}"
        return FieldPlan("on", order, notice) if order in ORDERS else FieldPlan("off")
    if not combed and order == "auto" and any(each.flagged for each in clean):
        notice = "the video is flagged as interlaced, but its pictures are progressive"
        return FieldPlan(
            "misflagged",
            order,
            f"{notice}, so they stay whole (see --deinterlace on)",
            detected=True,
        )
    notice = f"the video is interlaced{named}{', against its flag' * overruled}, {_DOUBLED}"
    flags = [*flags, *(each.flagged for each in samples)]
    return FieldPlan(
        "auto",
        order,
        f"{notice} (see --deinterlace off and --deinterlace telecine)",
        Fraction(sum(flags), len(flags)),
        overruled,
    )
