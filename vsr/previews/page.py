"""What the preview's page shows. `preview.html` has its markup."""

from collections.abc import Mapping, Sequence
from datetime import timedelta
from fractions import Fraction
from pathlib import Path
from typing import Any

import cv2

from vsr.evaluation.report.pages import data_url, render
from vsr.jobs.excerpts.moments import Moments, duration_of
from vsr.jobs.excerpts.readable import rough_duration, rough_size
from vsr.jobs.excerpts.runs import ExcerptRuns
from vsr.jobs.excerpts.source import Excerpt
from vsr.media.picture import Plane, size_text
from vsr.media.write.sink import Sink
from vsr.previews.choices import Choice

# Lossless pictures would make the page five times as large.
_JPEG = [cv2.IMWRITE_JPEG_QUALITY, 96]
_JPEG += [cv2.IMWRITE_JPEG_SAMPLING_FACTOR, cv2.IMWRITE_JPEG_SAMPLING_FACTOR_444]
_THUMBNAIL_WIDTH = 160


def render_preview(
    sink: Sink,
    moments: Moments,
    choices: Sequence[Choice],
    runs: Mapping[int, ExcerptRuns],
    damage: Mapping[str, Any],
    *,
    notices: Sequence[str],
    device: str,
) -> str:
    """`runs` has those of each choice that could be tried, by its place in `choices`."""
    views = [
        _view(sink, reason, excerpt, {n: each.stills[index].pictures for n, each in runs.items()})
        for index, (reason, excerpt) in enumerate(moments.stills.items())
    ]
    if moments.loop:
        loops = {n: each.loop.pictures for n, each in runs.items() if each.loop}
        views.append(_view(sink, "Loop", moments.loop, loops) | {"caption": "Look for flicker"})
    about = sink.source.description
    length = "one picture" if about.frames == 1 else f"{about.frames:,} frames"
    if (duration := duration_of(sink.source)) >= 1:
        length = f"{_clock(duration)}, {length}"
    sizes = f"{size_text(about.size)} to {size_text(sink.geometry.frame)}"
    return render(
        "preview.html",
        "preview",
        package="vsr.previews",
        name=Path(sink.source.name).absolute().name,
        job=f"{sizes}; {length}; {sink.label}",
        options=[(choices[number].name, number) for number in sorted(runs)],
        rows=[
            {
                "choice": choice,
                "time": rough_duration(choice.seconds or 0),
                "size": rough_size(choice.bytes or 0),
            }
            for choice in choices
        ],
        views=views,
        data={"views": views, "first": 1},
        damage=damage_in_words(damage),
        notices=[f"{notice[0].upper()}{notice[1:]}." for notice in notices],
        device="CPU" if device == "cpu" else "GPU",
    )


def damage_in_words(damage: Mapping[str, Any]) -> list[tuple[str, str]]:
    """A title and a sentence for each measure of `damage_of`."""
    noise, blocking, quantiser = damage["noise"], damage["blocking"], damage["quantiser"]
    chroma = "" if damage["chroma_noise"] is None else f" and {damage['chroma_noise']} in colour"
    rows = [
        (
            "Noise",
            f"{_grade(noise, 2, 5)}: {noise} levels in brightness{chroma}. "
            f"That is a denoising strength of {damage['denoise']}",
        ),
        (
            "Blocks",
            f"{_grade(blocking, 0.12, 0.25)}: steps between blocks are {blocking:.0%} larger"
            if damage["grid"]
            else "No block grid shows",
        ),
    ]
    if quantiser:
        rows.append(("Compression", f"{_grade(quantiser, 23, 32)}: about QP {quantiser:.0f}"))
    return rows


def _grade(value: float, moderate: float, heavy: float) -> str:
    return "Light" if value < moderate else "Moderate" if value < heavy else "Heavy"


def _view(
    sink: Sink, title: str, excerpt: Excerpt, pictures: Mapping[int, list[Plane]]
) -> dict[str, Any]:
    whole, geometry, shown = sink.source.description, sink.geometry, pictures[0][-1]
    height, width = shown.shape[:2]
    # Pixels that are not square are stretched, as a player does.
    wanted = geometry.pixel_aspect * geometry.size[1] * excerpt.description.size[1] / whole.size[1]
    stretch = 1 if abs(wanted - width) <= 2 else wanted / width
    into = excerpt.held[-1].time - excerpt.held[0].time
    small = _THUMBNAIL_WIDTH, max(round(_THUMBNAIL_WIDTH * height / (width * stretch)), 1)
    return {
        "title": title,
        "caption": _clock(sink.source.reading.start + excerpt.time + into)
        + (", a part" if excerpt.share < 1 else ""),
        "thumbnail": _jpeg(cv2.resize(shown, small, interpolation=cv2.INTER_AREA)),
        "width": round(width * stretch),
        "height": height,
        "focus": excerpt.focus()[::-1],
        "rate": float(whole.average_rate or whole.rate),
        "frames": {number: list(map(_jpeg, each)) for number, each in pictures.items()},
    }


def _jpeg(rgb: Plane) -> str:
    pixels = cv2.cvtColor(rgb, cv2.COLOR_RGB2BGR)
    return data_url("jpeg", cv2.imencode(".jpg", pixels, _JPEG)[1].tobytes())


def _clock(seconds: Fraction) -> str:
    return str(timedelta(seconds=int(seconds))).removeprefix("0:")
