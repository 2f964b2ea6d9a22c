"""Weights from a Hugging Face repository, fetched only when the user names one."""

import re
from functools import cache
from pathlib import Path

from vsr.errors import WeightsError

PREFIX = "hf:"
_ADDRESS = re.compile(r"(?P<repository>[\w.-]+/[\w.-]+)(@(?P<revision>[\w.-]+))?(/(?P<file>.+))?")


@cache
def download(address: str) -> Path:
    """The local copy of `hf:OWNER/REPOSITORY[@REVISION][/FILE]`."""
    if not (parts := _ADDRESS.fullmatch(address.removeprefix(PREFIX))):
        raise WeightsError(f"{address}: write it as hf:OWNER/REPOSITORY[@REVISION][/FILE]")
    try:
        from huggingface_hub import hf_hub_download
    except ImportError:
        raise WeightsError(
            f"{address}: install the client with: pip install huggingface-hub"
        ) from None
    file = parts["file"] or "weights.safetensors"
    try:
        return Path(hf_hub_download(parts["repository"], file, revision=parts["revision"]))
    except Exception as error:  # the client's errors have no common base
        reason = (str(error).strip() or type(error).__name__).splitlines()[0]
        raise WeightsError(f"{address}: cannot fetch {file}: {reason}") from error
