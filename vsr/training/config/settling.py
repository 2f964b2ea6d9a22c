"""From a composed config to the settings that a run really has."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from vsr.catalog.entries import Entry
from vsr.training.config.checks import check_sections, check_used, conforming
from vsr.training.config.keys import flattened
from vsr.training.config.moved import KEYS, translated
from vsr.training.config.resuming import as_begun
from vsr.training.config.sources import Sources
from vsr.training.config.starting import shaped_as_init_weights, with_flow_as_built


def settled(
    config: Entry, choices: Mapping[str, Any], sources: Sources | None, checkpoint: Path | None
) -> tuple[Entry, Entry]:
    """The checked config, and its choices. Without `sources`, every key counts as stated.

    What the user did not state gives way to the run that wrote `checkpoint`, or to `init_weights`.
    """
    config = translated(config)
    if repeated := config.pop("choices", None):  # it is the config.yaml of a run
        choices = {"flow": None, "degradation": None, **repeated}
    choices = {group: name for group, name in choices.items() if not group.startswith("hydra/")}
    stated: Collection[str] = sources.stated() if sources and not repeated else flattened(config)
    stated, sources = {KEYS.get(key, key) for key in stated}, sources or Sources()

    config = conforming(config, choices.get("experiment"), sources.referred)
    # The user's file in another group may serve other tasks too, so only an experiment counts.
    check_used(config, choices, sources.stated("experiment"))
    if checkpoint:
        config, choices = as_begun(checkpoint, config, choices, stated, sources.files)
    check_sections(config)
    if not checkpoint:
        config, choices = shaped_as_init_weights(config, choices, stated, sources.files)
        config = with_flow_as_built(config, choices, stated, sources.stated())
    return config, dict(choices)
