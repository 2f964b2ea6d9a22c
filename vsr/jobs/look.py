"""From the flags that set the look, and the input, to a method and the stages that follow it."""

import logging
import math
from pathlib import Path
from typing import Any

import torch

from vsr.catalog.bands import input_qp
from vsr.catalog.choice import default_method
from vsr.catalog.loading import Loaded
from vsr.catalog.shipped import GENERAL, TAPE, shipped_weights
from vsr.catalog.stages import load_stage
from vsr.errors import SettingError
from vsr.inference.finishing import FinishingPlan
from vsr.inference.strengths import AUTO, AUTOMATIC
from vsr.jobs.options import LEARNED, RESAMPLE, UpscaleOptions
from vsr.jobs.traits import traits_of
from vsr.media.colour import BT601
from vsr.media.read.source import Source
from vsr.media.read.video import VideoSource
from vsr.methods.finishing import ChromaRestorer, Sharpener
from vsr.methods.finishing.same_size_method import SameSize
from vsr.methods.foreign import ForeignMethod

_DV_QP = 10.0  # its rate is fixed. With no QP, its faint grid passes for that of a coarse encode

log = logging.getLogger(__name__)


def method_request(options: UpscaleOptions, source: Source, device: torch.device) -> dict[str, Any]:
    """The arguments of `choose`. A tape gets the weights for tape, unless the user names others.

    A tape holds no detail for more than x2, so those serve any size.
    """
    about, weights = source.description, options.weights
    scale = options.method_scale(about)
    shipped = shipped_weights(options.method or default_method(device, 2, TAPE))
    if taped := [each.scale for each in shipped if each.name == TAPE]:
        if weights is None and options.degradation is None and traits_of(source).is_tape:
            weights = TAPE
        scale = min(scale, *taped) if weights == TAPE else scale
    return {
        "method": options.method,
        "scale": scale,
        "weights": weights,
        "degradation": options.degradation,
        "settings": options.settings,
        "device": device,
        "source": None if source.is_pipe else source.path,
        "pixels": math.prod(about.size) if device.type == "cpu" else 0,
    }


def finishing_for(options: UpscaleOptions, loaded: Loaded, source: Source) -> FinishingPlan:
    """Checks the look that `options` ask for against the method, and loads the stages for it."""
    method, strengths, sharpness = loaded.method, options.strengths(), float(options.sharpness)
    if strengths != AUTOMATIC and not method.takes_damage:
        flag = "--deblock" if strengths.denoise is None else "--denoise"
        raise SettingError(
            f"{loaded.label} cannot follow {flag}; leave it out, or use general weights"
        )
    step, usual = method.chroma_step, LEARNED if loaded.restores_chroma else RESAMPLE
    chroma = usual if options.chroma == AUTO else options.chroma
    own = step if chroma == LEARNED else None
    own_suffices = own == 1 or (own and source.description.layout.subsampling == (own, own))
    restorer = same_size = None
    averages = False
    if chroma != RESAMPLE and not own_suffices:
        file = None if chroma == LEARNED else Path(chroma)
        taped = loaded.weights_name == TAPE or (
            options.weights is None and traits_of(source).is_tape
        )
        restorer = load_stage("chroma", ChromaRestorer, file, TAPE if taped else GENERAL)
        # Only a method with a memory is given the frames that lead up to each piece.
        averages = taped and method.blind and not method.frame_by_frame and strengths.denoise != 0
        same_size = method.stage if isinstance(method, SameSize) else None
    sharpener = load_stage("sharpener", Sharpener) if sharpness else None
    needs_quantiser = method.takes_damage or restorer or sharpener
    quantiser = fallback_qp(source, options.degradation) if needs_quantiser else None
    if options.degradation and quantiser is None and isinstance(method, ForeignMethod):
        raise SettingError(f"{loaded.label} cannot follow --degradation; leave it out")
    judges = method.blind and strengths.denoise is None
    no_noise = traits_of(source).lack_of_noise if judges else None
    if judges and no_noise is None and method.scale == 1:  # where wiping out texture is all loss
        no_noise = traits_of(source).noise_beside_texture
    # In one frame sand looks like noise, so a method that judges by one is told of its lack.
    judges_by_one = method.frame_by_frame or method.scale == 1
    doubts_own = judges_by_one or not own_suffices
    return FinishingPlan(
        strengths=strengths,
        measured_noise=no_noise if judges_by_one else None,
        holds_luma=no_noise is not None and method.scale > 1 and strengths == AUTOMATIC,
        doubts_fields=method.frame_by_frame and method.blind and strengths == AUTOMATIC,
        quantiser=quantiser,
        chroma=restorer,
        sharpener=sharpener,
        sharpness=sharpness,
        own_chroma=own,
        own_siting=method.chroma_siting,
        holds_chroma=chroma == LEARNED and (own is None or (method.blind and doubts_own)),
        projects_chroma=own is not None and method.blind and not doubts_own,
        same_size=same_size,
        averages_chroma=averages,
        chroma_delay=_chroma_delay(source) if restorer or (own and method.blind) else 0.0,
        matrix=_matrix(source, loaded) if step == 1 else BT601,
    )


def fallback_qp(source: Source, degradation: str | None = None) -> float | None:
    """For pictures whose decoder gives no QP, as HEVC's does not."""
    codec = source.codec if isinstance(source, VideoSource) else None
    stated = input_qp(degradation, source.path if codec == "hevc" else None)
    return _DV_QP if stated is None and codec == "dvvideo" else stated


def _chroma_delay(source: Source) -> float:
    if delay := traits_of(source).chroma_delay:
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
