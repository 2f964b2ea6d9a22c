"""An evaluation as the plain values of `scores.json`."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from vsr.evaluation.comparisons import Curve

if TYPE_CHECKING:
    from vsr.evaluation.results import Evaluation, MethodScores

#: Version 2 only adds keys.
FORMAT_VERSION = 2


def as_json(result: "Evaluation") -> dict[str, Any]:
    """As `docs/formats.md` describes it."""
    return {
        "format_version": FORMAT_VERSION,
        "protocol": result.protocol,
        "scale": result.scale,
        "degradation": result.degradation,
        "crop": result.crop,
        "device": result.device,
        "metrics": result.metrics,
        "colour": result.colour,
        "baseline": result.baseline,
        "conditions": [asdict(condition) for condition in result.conditions],
        "inputs": {name: asdict(each) for name, each in result.inputs.items()},
        "methods": [_method(result, scores) for scores in result.methods],
        "curves": [_curve(curve) for curve in result.curves()],
        "published": [asdict(table) for table in result.published],
    }


def _method(result: "Evaluation", scores: "MethodScores") -> dict[str, Any]:
    return {
        "method": scores.method,
        "runs": scores.runs,
        "weights": scores.weights,
        "parameters": scores.parameters,
        "error": scores.error,
        **result.figures(scores),
        "differences": {key: gap._asdict() for key, gap in result.differences(scores).items()},
        "clips": {
            name: {
                "weights": score.weights,
                **result.figures(scores, name),
                "psnr_per_frame": score.psnr_per_frame,
                "ssim_per_frame": score.ssim_per_frame,
                **{f"{key}_per_frame": each for key, each in score.others_per_frame.items()},
            }
            for name, score in scores.clips.items()
        },
    }


def _curve(curve: Curve) -> dict[str, Any]:
    return {
        "name": curve.name,
        "level_name": curve.level_name,
        "levels": curve.levels,
        "kilobits_per_second": curve.mean_rates(),
        "anchor": curve.anchor,
        "methods": {
            method: {
                "psnr": curve.mean_psnr(method),
                **curve.mean_delta(method)._asdict(),
                "clips": {clip: delta._asdict() for clip, delta in curve.deltas(method).items()},
            }
            for method in curve.psnr
        },
    }
