"""From the flags that set the look to the stages that follow a method."""

import logging
from pathlib import Path

from vsr.catalog.bands import input_qp
from vsr.catalog.loading import Loaded
from vsr.catalog.shipped import GENERAL
from vsr.catalog.stages import load_stage
from vsr.errors import SettingError
from vsr.inference.chroma_delay import chroma_delay
from vsr.inference.finishing import FinishingPlan
from vsr.inference.strengths import AUTO, AUTOMATIC
from vsr.jobs.measuring import luma_noise
from vsr.jobs.options import LEARNED, RESAMPLE, UpscaleOptions
from vsr.media.colour import BT601
from vsr.media.read.source import Source
from vsr.media.read.video import VideoSource
from vsr.methods import Method
from vsr.methods.finishing import ChromaRestorer, Sharpener
from vsr.methods.finishing.same_size_method import SameSize
from vsr.methods.foreign import ForeignMethod

_SAMPLES, _WIDEST_TAPE = 8, 800
_NO_NOISE = 0.15  # levels

log = logging.getLogger(__name__)


def finishing_for(options: UpscaleOptions, loaded: Loaded, source: Source) -> FinishingPlan:
    """Checks the look that `options` ask for against the method, and loads the stages for it."""
    method, strengths, sharpness = loaded.method, options.strengths(), float(options.sharpness)
    if strengths != AUTOMATIC and not method.takes_damage:
        flag = "--deblock" if strengths.denoise is None else "--denoise"
        raise SettingError(
            f"{loaded.label} cannot follow {flag}; leave it out, or use general weights"
        )
    step, named = method.chroma_step, (loaded.weights or "").split()[:1]
    restores = method.takes_damage or step is not None or named == [GENERAL]
    chroma = (LEARNED if restores else RESAMPLE) if options.chroma == AUTO else options.chroma
    own = step if chroma == LEARNED else None
    own_suffices = own == 1 or (own and source.description.layout.subsampling == (own, own))
    restorer = same_size = None
    if chroma != RESAMPLE and not own_suffices:
        restorer = load_stage("chroma", ChromaRestorer, None if chroma == LEARNED else Path(chroma))
        same_size = method.stage if isinstance(method, SameSize) else None
    sharpener = load_stage("sharpener", Sharpener) if sharpness else None
    needs_quantiser = method.takes_damage or restorer or sharpener
    quantiser = fallback_qp(source, options.degradation) if needs_quantiser else None
    if options.degradation and quantiser is None and isinstance(method, ForeignMethod):
        raise SettingError(f"{loaded.label} cannot follow --degradation; leave it out")
    return FinishingPlan(
        strengths=strengths,
        measured_noise=_lack_of_noise(method, source) if strengths.denoise is None else None,
        quantiser=quantiser,
        chroma=restorer,
        sharpener=sharpener,
        sharpness=sharpness,
        own_chroma=own,
        holds_chroma=chroma == LEARNED and (own is None or method.blind),
        same_size=same_size,
        chroma_delay=_chroma_delay(source) if restorer or (own and method.blind) else 0.0,
        matrix=_matrix(source, loaded) if step == 1 else BT601,
    )


def fallback_qp(source: Source, degradation: str | None = None) -> float | None:
    """For pictures whose decoder gives no QP, as HEVC's does not."""
    is_hevc = isinstance(source, VideoSource) and source.codec == "hevc"
    return input_qp(degradation, source.path if is_hevc else None)


def _lack_of_noise(method: Method, source: Source) -> float | None:
    """In one frame sand looks like noise, so a method that judges by one is told of its lack."""
    judges_by_one = method.blind and (method.frame_by_frame or isinstance(method, SameSize))
    if not judges_by_one or source.is_pipe or (source.description.frames or 0) < _SAMPLES:
        return None
    return noise if (noise := luma_noise(source)) <= _NO_NOISE else None


def _chroma_delay(source: Source) -> float:
    """A pipe cannot be sampled, and a filter may have moved the chroma already."""
    about = source.description
    if source.is_pipe or source.reading.filter or (about.frames or 0) < _SAMPLES:
        return 0.0
    if about.size[1] > _WIDEST_TAPE or not (delay := chroma_delay(source.sample(_SAMPLES))):
        return 0.0
    log.info(
        "%s: its colour is %g pixels late, as on a tape, and is moved back", source.name, delay
    )
    return delay


def _matrix(source: Source, loaded: Loaded) -> int:
    if not (colour := source.description.colour).converts_to_rgb:
        raise SettingError(
            f"{source.name}: its colour matrix, number {colour.matrix}, cannot be converted to the "
            f"RGB that {loaded.label} takes; use a method for luma, such as fast"
        )
    return colour.matrix
