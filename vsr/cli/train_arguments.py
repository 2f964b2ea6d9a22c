"""The arguments of `vsr train`, as Hydra takes them."""

import re
from collections.abc import Sequence
from pathlib import Path

from hydra.core.config_store import ConfigStore
from hydra.core.plugins import Plugins

from vsr.catalog.entries import CONF
from vsr.cli.overrides import quote_paths, quoted
from vsr.errors import SettingError
from vsr.training.config.keys import flattened, key_of
from vsr.training.config.moved import KEYS
from vsr.training.config.schema import PATH_KEYS
from vsr.training.config.sources import UserFolder
from vsr.training.config.stored import RUN_CONFIG, as_primary_config, read_run_config

_CONFIG_DIR = re.compile(r"(?:--config-dir|-cd)(?:=(.*))?")


def for_hydra(arguments: Sequence[str]) -> list[str]:
    # Hydra refuses a plus before a group that has a default, and many projects give these none.
    words = [re.sub(r"^\+(?=(callbacks|logger)=)", "", word) for word in arguments]
    words = [f"++{word}" if word.partition("=")[0] in KEYS else word for word in words]
    words = _with_user_folder(_allowing_saved_keys(words))
    keys = set(map(key_of, words))
    if keys & {"--multirun", "-m"} and "run" in keys and "hydra.sweep.dir" not in keys:
        words = _with_override(words, "hydra.sweep.dir=${run}")
    if words and words[0].endswith(".yaml") and Path(words[0]).is_file():
        ConfigStore.instance().store("stored_run", as_primary_config(Path(words[0])))
        if groups := sorted(keys & {each.name for each in CONF.iterdir()}):
            raise SettingError(
                f"{words[0]} has chosen its {groups[0]}; change single settings, or edit a copy"
            )
        words[0] = "--config-name=stored_run"
    return quote_paths(words, PATH_KEYS)


def _allowing_saved_keys(words: list[str]) -> list[str]:
    """Let `words` set the keys of the run that they resume, which `conf/` may have lost."""
    runs = [word.partition("=")[2].strip("'\"") for word in words if key_of(word) == "run"]
    if not runs or not (path := Path(runs[-1], RUN_CONFIG)).is_file():
        return words
    if not any(path.parent.glob("*.ckpt")):
        return words
    saved = {key for key in flattened(read_run_config(path)) if "." in key} - set(PATH_KEYS)
    return [f"++{word}" if word.partition("=")[0] in saved else word for word in words]


def _with_user_folder(words: list[str]) -> list[str]:
    """Have `UserFolder` read the folder of `--config-dir`."""
    for index, word in enumerate(words):
        if flag := _CONFIG_DIR.fullmatch(word):
            rest = words[index + 1 :]
            folder = Path(flag[1] or (rest.pop(0) if rest else ".")).resolve()
            if not folder.is_dir():
                raise SettingError(f"--config-dir {folder}: no such folder")
            Plugins.instance().register(UserFolder)
            source = quoted(f"{UserFolder.scheme()}://{folder}")
            return _with_override([*words[:index], *rest], f"hydra.searchpath=[{source}]")
    return words


def _with_override(words: list[str], override: str) -> list[str]:
    """Hydra takes its overrides only in one stretch, with no flag between them."""
    others = (index for index, word in enumerate(words) if "=" in word and word[0] != "-")
    first = next(others, len(words))
    return [*words[:first], override, *words[first:]]
