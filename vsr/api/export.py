"""`vsr.export`: a trained method as an ONNX file."""

from collections.abc import Mapping
from functools import partial
from importlib.util import find_spec
from os import PathLike
from pathlib import Path
from typing import Any

from vsr.catalog.blueprint import Blueprint
from vsr.catalog.choice import default_scale
from vsr.catalog.loading import Loaded, resolve
from vsr.catalog.shipped import GENERAL, TAPE
from vsr.catalog.stages import load_stage
from vsr.errors import OutputError, SettingError
from vsr.flow import LucasKanade
from vsr.methods.finishing import ChromaRestorer

_FAMILIES = ("recurrent", "feed-forward")


def export(
    output: str | PathLike[str],
    method: str | None = None,
    *,
    scale: int | None = None,
    weights: str | PathLike[str] | None = None,
    degradation: str | None = None,
    settings: Mapping[str, Any] | None = None,
    planes: bool = False,
    overwrite: bool = False,
) -> Path:
    """Write one step of a recurrent or feed-forward method. The arguments are `vsr.load`'s.

    With `planes`, the graph takes and gives 4:2:0 planes, and finds the motion itself.
    """
    path = Path(output)
    if path.suffix.lower() != ".onnx":
        raise OutputError(f"{path}: the name must end in .onnx")
    if not path.parent.is_dir():
        raise OutputError(f"{path}: the folder {path.parent} does not exist")
    if path.exists() and not overwrite:
        raise OutputError(f"{path}: already exists; pass --overwrite to replace it")
    if not find_spec("onnxscript"):
        raise SettingError(
            "exporting needs the onnx extra; install it with: pip install onnxscript"
        )
    load = partial(resolve, method, scale=scale, weights=weights, degradation=degradation)
    loaded = load(settings=settings)
    if (blueprint := Blueprint.named(method or loaded.name)).published:
        raise SettingError(f"{loaded.name} cannot be exported; the published networks need PyTorch")
    if blueprint.about.get("family") not in _FAMILIES:
        raise SettingError(f"{loaded.name} cannot be exported; the {' and '.join(_FAMILIES)} can")
    if (found := loaded.method.scale) != (scale or default_scale(weights)):
        raise SettingError(f"{loaded.label} is x{found}; export it with --scale {found}")
    planes = planes or (loaded.method.chroma_step == 2 and loaded.method.frame_by_frame)
    if planes and (flow := loaded.method.flow) is not None and flow.cpu_only:
        loaded = load(settings={"flow": "lucas_kanade", **(settings or {})})
    # These import the extra.
    from vsr.inference.export.graph import write_graph
    from vsr.inference.export.planes import planes_graph
    from vsr.inference.export.window import window_graph

    if planes:
        _check_planes(loaded)
        write_graph(planes_graph(loaded.method, _chroma_stage(loaded)), path)
    else:
        write_graph(window_graph(loaded.method), path)
    return path


def _check_planes(loaded: Loaded) -> None:
    method = loaded.method
    if method.before or method.after or method.chunk > 1 or method.takes_rgb:
        raise SettingError(
            f"--planes is for a method that takes luma one frame at a time, such as fast; "
            f"export {loaded.name} without it"
        )
    flow = method.flow
    if method.flow_pairs(1) and (type(flow) is not LucasKanade or flow.finest_scale):
        raise SettingError("--planes holds only one flow; give --set flow=lucas_kanade")


def _chroma_stage(loaded: Loaded) -> ChromaRestorer | None:
    if loaded.method.chroma_step or not loaded.restores_chroma:
        return None
    return load_stage(
        "chroma", ChromaRestorer, None, TAPE if loaded.weights_name == TAPE else GENERAL
    )
