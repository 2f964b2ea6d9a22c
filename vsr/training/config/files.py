"""How Hydra reads training's files: as editors save them, and a run's `config.yaml` as a recipe."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import yaml
from hydra._internal.core_plugins import file_config_source
from hydra._internal.sources_registry import SourcesRegistry
from hydra.plugins.config_source import ConfigResult
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from vsr.catalog.entries import CONF, Entry
from vsr.errors import SettingError
from vsr.training.config.moved import translated
from vsr.training.config.resuming import choices_in, is_plain
from vsr.training.config.settings import (
    file_settings,
    flattened,
    key_of,
    package_in,
    with_values,
)
from vsr.weights import read_header, run_file


class FileConfigSource(file_config_source.FileConfigSource):
    """Hydra's own misses `# @package` behind a byte-order mark or a comment, and says nothing.

    Hydra lets only a class of the same name take its place.
    """

    def load_config(self, config_path: str) -> ConfigResult:
        path = Path(self.path, self._normalize_file_name(config_path))
        try:
            text = path.read_text("utf-8-sig")
            config = OmegaConf.create(text)
        except (ValueError, AssertionError, yaml.YAMLError, OmegaConfBaseException) as error:
            reason = " ".join(str(error).split())
            raise SettingError(f"{path}: cannot be read as YAML in UTF-8: {reason}") from error
        package = package_in(text)
        values: Any = OmegaConf.to_container(config)
        if not isinstance(values, dict):
            raise SettingError(f"{path}: must hold settings, as in steps: 1000")
        if package is None and _is_of_a_run(values):
            config = OmegaConf.create(_as_recipe(translated(values), path))
        return ConfigResult(self.provider, self.full_path(), config, {"package": package})


def for_hydra(words: Sequence[str]) -> list[str]:
    """The arguments of `vsr train` as Hydra takes them. From now on it reads files our way."""
    SourcesRegistry.instance().types["file"] = FileConfigSource
    # Hydra refuses a plus before a group that has a default, and many projects give these none.
    words = [re.sub(r"^\+(?=(callbacks|logger)=)", "", word) for word in words]
    keys = set(map(key_of, words))
    if keys & {"--multirun", "-m"} and "run" in keys and "hydra.sweep.dir" not in keys:
        last = max(index for index, word in enumerate(words) if key_of(word) == "run")
        words.insert(last + 1, "hydra.sweep.dir=${run}")
    if not words or not words[0].endswith(".yaml") or not Path(words[0]).is_file():
        return words
    file = Path(words[0]).resolve()
    if "task._target_" not in file_settings(file, ""):
        raise SettingError(f"{words[0]}: is not a run's config.yaml; see --config-dir for your own")
    if groups := sorted(keys & {each.name for each in CONF.iterdir()}):
        raise SettingError(
            f"{words[0]} has chosen its {groups[0]}; change single settings, or edit a copy"
        )
    return ["--config-path", str(file.parent), "--config-name", file.name, *words[1:]]


def _is_of_a_run(values: Entry) -> bool:
    return "defaults" not in values and {"task._target_", "run"} <= flattened(values).keys()


def _as_recipe(saved: Entry, path: Path) -> Entry:
    """With what `conf/train.yaml` tells Hydra, and the plain settings that are newer than it."""
    if "choices" not in saved:  # older runs left them to the header of their weights
        if (weights := run_file(path.parent)) is None:
            raise SettingError(f"{path}: does not name its method; keep it beside its weights")
        saved["choices"] = choices_in(read_header(weights), saved)
    primary = yaml.safe_load((CONF / "train.yaml").read_text("utf-8"))
    today = file_settings(CONF / "train.yaml", "", with_groups=False)
    today |= file_settings(CONF / "data/folder.yaml", "data")
    flat = flattened(saved)
    values = {key: value for key, value in today.items() if is_plain(key) and key not in flat}
    quiet = [each for each in primary["defaults"] if "override hydra/" in str(each)]
    return with_values(saved, values) | {
        "defaults": ["_self_", *quiet],
        "hydra": primary["hydra"],
    }
