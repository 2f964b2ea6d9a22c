"""Where a run's settings come from: the command line, the user's files, or those in `conf/`."""

import re
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import yaml
from hydra.conf import HydraConf
from hydra.core.global_hydra import GlobalHydra
from hydra.core.object_type import ObjectType
from hydra.plugins.config_source import ConfigResult, ConfigSource
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from vsr.catalog.entries import CONF, Entry
from vsr.errors import SettingError
from vsr.training.config.keys import flattened, key_of


class ConfigFile(NamedTuple):
    """One file that Hydra merged, the dotted keys that it sets, and the groups that it chooses."""

    path: Path
    group: str
    settings: Entry
    chooses: set[str]

    @property
    def keys(self) -> set[str]:
        return self.chooses | self.settings.keys()

    @property
    def shipped(self) -> bool:
        return self.path.is_relative_to(CONF)


class Sources(NamedTuple):
    """What Hydra composed a config from."""

    #: The keys and groups on the command line.
    typed: Collection[str] = ()
    #: In the order in which they were merged.
    files: Sequence[ConfigFile] = ()
    #: The top-level keys that an interpolation refers to.
    referred: Collection[str] = ()

    def stated(self, group: str | None = None) -> set[str]:
        """What the user set: by typing it, or in a file of their own, of `group` or of any."""
        own = (file for file in self.files if not file.shipped and group in (None, file.group))
        return {*self.typed, *(key for file in own for key in file.keys)}


def sources_of(config: DictConfig, hydra: HydraConf) -> Sources:
    """Those of the running job, from the defaults list that Hydra composed it by."""
    overrides = [*hydra.overrides.hydra, *hydra.overrides.task]
    loader = GlobalHydra.instance().config_loader()
    merged = loader.compute_defaults_list(hydra.job.config_name, overrides, RunMode.RUN).defaults
    on_disk = ("file", UserFolder.scheme())
    folders = [Path(each.path) for each in hydra.runtime.config_sources if each.schema in on_disk]
    files = []
    for each in merged:
        name = str(each.config_path).removesuffix(".yaml")
        paths = (folder.resolve() / f"{name}.yaml" for folder in folders)
        if path := next(filter(Path.is_file, paths), None):
            values: Any = OmegaConf.to_container(read_config(path)[0])
            defaults = str(values.pop("defaults", ""))
            settings = flattened(values, f"{each.package}." if each.package else "")
            chooses = set(re.findall(r"override /(\w+)", defaults))
            files.append(ConfigFile(path, name.partition("/")[0], settings, chooses))
    referred = re.findall(r"\$\{(\w+)", f"{config} {hydra.run} {hydra.sweep}")
    return Sources(set(map(key_of, hydra.overrides.task)), files, referred)


def read_config(path: Path) -> tuple[DictConfig, str | None]:
    """A YAML file's settings, and where its `# @package` line puts them."""
    try:
        text = path.read_text("utf-8-sig")
        config = OmegaConf.create(text)
    except (ValueError, AssertionError, yaml.YAMLError, OmegaConfBaseException) as error:
        reason = " ".join(str(error).split())
        raise SettingError(f"{path}: cannot be read as YAML in UTF-8: {reason}") from error
    if not isinstance(config, DictConfig):
        raise SettingError(f"{path}: must hold settings, as in steps: 1000")
    package = re.search(r"(?m)^\s*#\s*@package\s+(\S+)", text)
    return config, package[1] if package else None


class UserFolder(ConfigSource):
    """A Hydra plugin for the folder of `--config-dir`, whose files are as editors save them.

    Hydra's own source misses `# @package` behind a byte-order mark or a comment, and says nothing.
    """

    @staticmethod
    def scheme() -> str:
        return "user"

    def load_config(self, config_path: str) -> ConfigResult:
        config, package = read_config(self._file(config_path))
        return ConfigResult(self.provider, self.full_path(), config, {"package": package})

    def available(self) -> bool:
        return self.is_group("")

    def is_group(self, config_path: str) -> bool:
        return Path(self.path, config_path).is_dir()

    def is_config(self, config_path: str) -> bool:
        return self._file(config_path).is_file()

    def list(self, config_path: str, results_filter: ObjectType | None) -> list[str]:
        names: list[str] = []
        for path in Path(self.path, config_path).iterdir():
            self._list_add_result(names, str(path), path.name, results_filter)
        return sorted(names)

    def _file(self, config_path: str) -> Path:
        return Path(self.path, self._normalize_file_name(config_path))
