"""`vsr methods`: say which method suits what, and explain its settings."""

import json
from argparse import ArgumentParser, Namespace
from dataclasses import asdict
from typing import TYPE_CHECKING

from rich.console import RenderableType
from rich.table import Column, Table

from vsr.cli.console import console
from vsr.cli.printing import print_json

if TYPE_CHECKING:
    from vsr.api.list_methods import MethodInfo

EXAMPLES = """
  vsr methods
  vsr methods fast    # what --set can change
"""


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME", help="explain this method's settings")
    parser.add_argument("--json", action="store_true", help="print one JSON object, for scripts")


def run(arguments: Namespace) -> int:
    from vsr.api.list_methods import list_methods

    methods = list_methods() if arguments.name is None else list_methods(arguments.name)
    if arguments.json:
        print_json({"format_version": 1, "methods": [asdict(each) for each in methods]})
        return 0
    for part in _overview(methods) if arguments.name is None else _details(methods[0]):
        console().print(part)
    return 0


def _table(*titles: str) -> Table:
    return Table(Column(titles[0], no_wrap=True), *titles[1:], box=None, pad_edge=False)


def _weights(method: "MethodInfo") -> str:
    return "needs none" if method.weights is None else ", ".join(method.weights) or "none shipped"


def _overview(methods: list["MethodInfo"]) -> list[RenderableType]:
    advised = _table("method", "for this footage", "on this machine", "weights")
    others = _table("method", "family", "what it is", "weights")
    for each in methods:
        if each.suits:
            advised.add_row(each.name, each.suits["footage"], each.suits["machine"], _weights(each))
        else:
            others.add_row(each.name, each.family, each.summary, _weights(each))
    return [
        "To upscale a video, use one of these. vsr preview CLIP compares them on your own clip.\n",
        advised,
        "\nThe others are published methods and baselines, for study and comparison.\n",
        others,
        "\nWith a method's name, this command explains what --set can change.",
    ]


def _details(method: "MethodInfo") -> list[RenderableType]:
    from vsr.catalog.entries import names

    parts: list[RenderableType] = [f"{method.name}: {method.summary}."]
    if method.suits:
        parts += [f"Footage: {method.suits['footage']}.", f"Machine: {method.suits['machine']}."]
    parts.append(f"Weights: {_weights(method)}.")
    headings = {
        False: "--set KEY=VALUE changes these:",
        True: "The weights fix these, so another value needs vsr train:",
    }
    for fixed, heading in headings.items():
        table = _table("key", "value", "meaning")
        for each in (each for each in method.settings if each.fixed_by_weights == fixed):
            value = each.value if isinstance(each.value, str) else json.dumps(each.value)
            choices = f". One of {', '.join(names('flow'))}" if each.key == "flow" else ""
            table.add_row(each.key, value, each.meaning + choices)
        if table.row_count:
            parts += [f"\n{heading}\n", table]
    return parts
