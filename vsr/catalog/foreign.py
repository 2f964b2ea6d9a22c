"""Weight files that vsr did not write. spandrel recognises a network from its tensors' names."""

from functools import lru_cache
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from vsr.errors import WeightsError, first_line
from vsr.weights import WeightsHeader, all_finite, is_foreign, read_foreign, read_header

if TYPE_CHECKING:
    from spandrel import ImageModelDescriptor

#: The method that runs them. It is not in `conf/method`, since it is nothing without a file.
FOREIGN = "spandrel"
FOREIGN_ENTRY: dict[str, Any] = {
    "_target_": "vsr.methods.foreign.ForeignMethod",
    "about": {"family": "foreign", "summary": "Another project's network", "trained": True},
    "overlap": 32,
}


def header_of(file: Path) -> WeightsHeader:
    """As `read_header`. A foreign file has none, so its network is built to learn the scale."""
    if not is_foreign(file):
        return read_header(file)
    stat = file.stat()
    scale = _scale(file, (stat.st_ino, stat.st_size, stat.st_mtime_ns))
    return WeightsHeader(method=FOREIGN, scale=scale)


def read_network(file: Path) -> "ImageModelDescriptor":
    """The network in `file`, on the CPU in fp32, once it is known to suit video."""
    not_ours = f"{file}: not a vsr weight file"
    if not find_spec("spandrel"):
        raise WeightsError(f"{not_ours}; for other people's networks: pip install spandrel")
    saved = read_foreign(file)

    import spandrel

    try:
        # Its own reader is not used, since that runs TorchScript and unpickles more than tensors.
        tensors = spandrel.canonicalize_state_dict(saved)
        described = spandrel.ModelLoader().load_from_state_dict(tensors)
    except spandrel.UnsupportedModelError as error:
        raise WeightsError(f"{not_ours}, nor a network that spandrel knows") from error
    except Exception as error:  # each architecture fails in its own way
        cause = first_line(error)
        raise WeightsError(f"{file}: spandrel cannot build its network: {cause}") from error
    name, channels = described.architecture.name, described.input_channels
    if described.purpose not in ("SR", "Restoration"):
        raise WeightsError(f"{file}: {name} is for {described.purpose}, not for whole frames")
    if channels not in (1, 3) or described.output_channels != channels:
        raise WeightsError(
            f"{file}: this {name} takes {channels} channels and gives "
            f"{described.output_channels}; use one for RGB or for grey"
        )
    if not all_finite(described.model.state_dict()):
        raise WeightsError(f"{file}: the weights hold NaN or infinity")
    return described.eval()


@lru_cache(maxsize=16)
def _scale(file: Path, version: object) -> int:
    return read_network(file).scale
