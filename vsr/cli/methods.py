"""`vsr methods`: list the methods and their weights."""

from argparse import ArgumentParser, Namespace

from rich.table import Table

from vsr.cli.console import console

EXAMPLES = """
  vsr methods
"""


def add_arguments(parser: ArgumentParser) -> None:
    """This command has no arguments."""


def run(arguments: Namespace) -> int:
    from vsr.api.config.blueprint import Blueprint
    from vsr.api.config.catalog import names
    from vsr.api.config.shipped import shipped_weights

    table = Table("method", "family", "what it is", "weights", box=None)
    blueprints = map(Blueprint.named, names("method"))
    for blueprint in sorted(blueprints, key=lambda each: each.about["family"]):
        shipped = ", ".join(f"x{w.scale} {w.name}" for w in shipped_weights(blueprint.name))
        weights = (shipped or "none shipped") if blueprint.trained else "needs none"
        table.add_row(
            blueprint.name, blueprint.about["family"], blueprint.about["summary"], weights
        )
    console().print(table)
    return 0
