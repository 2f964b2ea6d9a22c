"""Hydra's overrides, as `train.py` and `infer.py` take them."""

import re
from collections.abc import Collection, Sequence

from vsr.errors import SettingError, unknown_name


def quote_paths(words: Sequence[str], path_keys: Collection[str]) -> list[str]:
    """Quote the values of `path_keys`, which Hydra's grammar would reject or read as numbers.

    Values that are null, already quoted, or a list in brackets are left to Hydra.
    """
    result = []
    for word in words:
        key, equals, value = word.partition("=")
        for_hydra = re.fullmatch(r"""null|\[.*\]|'.*'|".*"|\$\{.*\}""", value)
        is_path = equals and key in path_keys and not for_hydra
        result.append(f"{key}={quoted(value)}" if is_path else word)
    return result


def quoted(text: str) -> str:
    """`text` as a value that Hydra takes literally."""
    literal = re.sub(r"(\\*)\$\{", r"\1\1\\${", text)
    return "'" + re.sub(r"(\\*)('|$)", _escape_quote, literal) + "'"


def _escape_quote(match: re.Match[str]) -> str:
    return match[1] * 2 + ("\\'" if match[2] else "")


def explain(error: Exception) -> SettingError:
    """One line for an error from Hydra or OmegaConf."""
    text = str(error).strip()
    if missing := re.search(r"Could not find '(\w+)/([^']+)'", text):
        known = re.findall(r"^\t(\S+)$", text.partition("Config search path")[0], re.MULTILINE)
        return unknown_name(missing[1], missing[2], known)
    if key := re.match(r"Could not override '([^']+)'", text):
        return SettingError(f"unknown setting {key[1]!r}; --cfg job lists the settings")
    return SettingError(f"cannot read the overrides: {text.splitlines()[0]}")
