"""From the flags that set the look to the stages that follow a method."""

from pathlib import Path

from vsr.catalog.degradations import stated_encode
from vsr.catalog.loading import Loaded
from vsr.catalog.shipped import GENERAL
from vsr.catalog.stages import load_stage
from vsr.errors import SettingError
from vsr.hevc.quantiser import estimate_qp
from vsr.inference.finishing import FinishingPlan
from vsr.inference.strengths import AUTO, AUTOMATIC
from vsr.jobs.options import LEARNED, RESAMPLE, Look
from vsr.media.colour import BT601
from vsr.media.read.source import Source
from vsr.media.read.video import VideoSource
from vsr.methods.finishing import ChromaRestorer, Sharpener
from vsr.methods.foreign import ForeignMethod
from vsr.methods.wrappers.same_size import SameSize


def finishing_for(
    look: Look, loaded: Loaded, source: Source, degradation: str | None
) -> FinishingPlan:
    """Checks `look` against the method, and loads the stages that it needs."""
    method = loaded.method
    if look.strengths != AUTOMATIC and not method.takes_damage:
        flag = "--deblock" if look.strengths.denoise is None else "--denoise"
        raise SettingError(
            f"{loaded.label} cannot follow {flag}; leave it out, or use fast with general weights"
        )
    step, named = method.chroma_step, (loaded.weights or "").split()[:1]
    restores = method.takes_damage or step is not None or named == [GENERAL]
    chroma = (LEARNED if restores else RESAMPLE) if look.chroma == AUTO else look.chroma
    own = step if chroma == LEARNED else None
    own_suffices = own == 1 or (own and source.description.layout.subsampling == (own, own))
    restorer = same_size = None
    if chroma != RESAMPLE and not own_suffices:
        restorer = load_stage("chroma", ChromaRestorer, None if chroma == LEARNED else Path(chroma))
        same_size = method.stage if isinstance(method, SameSize) else None
    sharpener = load_stage("sharpener", Sharpener) if look.sharpness else None
    needs_quantiser = method.takes_damage or restorer or sharpener
    return FinishingPlan(
        strengths=look.strengths,
        quantiser=_quantiser(source, degradation) if needs_quantiser else None,
        chroma=restorer,
        sharpener=sharpener,
        sharpness=look.sharpness,
        own_chroma=own,
        same_size=same_size,
        matrix=_matrix(source, loaded) if step == 1 else BT601,
    )


def check_foreign(loaded: Loaded, finishing: FinishingPlan, degradation: str | None) -> None:
    """Refuse a degradation that neither a foreign network nor any step after it would use."""
    alone = isinstance(loaded.method, ForeignMethod)
    if degradation and alone and finishing.quantiser is None:
        raise SettingError(f"{loaded.label} cannot follow --degradation; leave it out")


def _matrix(source: Source, loaded: Loaded) -> int:
    if not (colour := source.description.colour).converts_to_rgb:
        raise SettingError(
            f"{source.name}: its colour matrix, number {colour.matrix}, cannot be converted to the "
            f"RGB that {loaded.label} takes; use a method for luma, such as fast"
        )
    return colour.matrix


def _quantiser(source: Source, degradation: str | None) -> float | None:
    """For pictures that state none: that of a stated codec, or the mean of an HEVC file."""
    if stated := stated_encode(degradation):
        return stated.typical_qp
    if isinstance(source, VideoSource) and source.codec == "hevc" and source.path is not None:
        return estimate_qp(source.path)
    return None
