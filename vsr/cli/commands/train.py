"""`vsr train`: train a method on your own footage."""

import logging
import os
import sys
from argparse import Action, ArgumentParser, Namespace
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import Any

from vsr.cli.console import reporting
from vsr.cli.overrides import explain
from vsr.errors import SettingError, VsrError

EXAMPLES = """
  vsr train experiment=fast scale=4 degradation=bicubic data.root=footage minutes=30
  vsr train experiment=fast init_weights=general data.root=footage run=runs/mine
  vsr train runs/mine/config.yaml run=runs/again
  vsr train experiment=fast --cfg job        # show every setting
"""
_SIDE_BY_SIDE = "--side-by-side"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("overrides", nargs="*", metavar="KEY=VALUE", help="Hydra overrides")
    parser.add_argument(
        _SIDE_BY_SIDE, action="store_true", help="train each of experiment=A,B at the same time"
    )


def run(arguments: Namespace) -> int:
    return main(arguments.overrides)


def main(overrides: Sequence[str] | None = None) -> int:
    """Train as Hydra's `overrides` say, by default the program's arguments."""
    words = list(sys.argv[1:] if overrides is None else overrides)
    if _SIDE_BY_SIDE not in words:
        return reporting(lambda: _run_hydra(words))
    from vsr.cli.side_by_side import train_side_by_side

    return reporting(lambda: train_side_by_side([w for w in words if w != _SIDE_BY_SIDE]))


def _run_hydra(overrides: Sequence[str]) -> int:
    import hydra
    from hydra.errors import HydraException
    from omegaconf.errors import OmegaConfBaseException

    from vsr.catalog.entries import CONF
    from vsr.cli.train_arguments import for_hydra

    command = list(sys.argv)
    failures: list[VsrError] = []

    def job(config: Any) -> None:
        # Lightning starts its other processes by repeating the command line.
        with _arguments(command):
            try:
                _train(config)
            except VsrError as error:  # kept from Hydra, which would add a line of its own
                failures.append(error)

    with _arguments([command[0], *for_hydra(overrides)]), _hydra_raising(), _help_as_text():
        try:
            hydra.main(str(CONF), "train", version_base="1.3")(job)()
        except (HydraException, OmegaConfBaseException) as error:
            raise explain(error) from error
    if failures:
        raise failures[0]
    return 0


@contextmanager
def _arguments(words: list[str]) -> Iterator[None]:
    """Hydra and Lightning read only `sys.argv`."""
    before, sys.argv = sys.argv, words
    try:
        yield
    finally:
        sys.argv = before


@contextmanager
def _hydra_raising() -> Iterator[None]:
    """Hydra prints a traceback of its own unless told to raise."""
    before = dict(os.environ)
    os.environ["HYDRA_FULL_ERROR"] = "1"
    try:
        yield
    finally:  # Lightning's launcher leaves variables too, which would mislead a later run
        os.environ.clear()
        os.environ.update(before)


def _help_as_text() -> AbstractContextManager[object]:
    """Python 3.14 refuses a flag whose help is not a string, and one of Hydra's is not."""
    from unittest.mock import patch

    def to_text(parser: ArgumentParser, action: Action) -> None:
        action.help = action.help and str(action.help)

    return patch.object(ArgumentParser, "_check_help", to_text, create=True)


def _train(config: Any) -> None:
    from hydra.core.hydra_config import HydraConfig
    from omegaconf import OmegaConf

    from vsr.api.train import train
    from vsr.training.config.keys import flattened
    from vsr.training.config.sources import sources_of
    from vsr.training.processes import is_rank_zero

    if not is_rank_zero():
        logging.getLogger("vsr").setLevel(logging.ERROR)  # the first process says it all
    hydra = HydraConfig.get()
    folder = Path(hydra.runtime.output_dir)
    try:
        if missing := sorted(OmegaConf.missing_keys(config)):
            raise SettingError(f"this experiment also needs {'=... '.join(missing)}=...")
        values: Any = OmegaConf.to_container(config, resolve=True)
        choices: Any = OmegaConf.to_container(hydra.runtime.choices)
        _check_sweep(hydra, flattened(values).get("trainer.devices", 1))
        train(values, choices, folder, sources_of(config, hydra))
    except SystemExit as stop:  # how Lightning ends after Ctrl-C, with the checkpoint saved
        if isinstance(stop.__context__, KeyboardInterrupt):
            raise KeyboardInterrupt from None
        raise
    finally:
        with suppress(OSError):
            folder.rmdir()  # Hydra made it; it is empty if the run never started


def _check_sweep(hydra: Any, devices: Any) -> None:
    """Lightning would start the whole sweep again in each further process."""
    in_turn = hydra.mode.name == "MULTIRUN" and hydra.launcher._target_.endswith("BasicLauncher")
    if in_turn and devices != 1 and not (isinstance(devices, list) and len(devices) == 1):
        raise SettingError("--multirun gives each job one device; set trainer.devices=1")
