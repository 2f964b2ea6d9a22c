"""Tables as Markdown and as LaTeX. Names stay text in both."""

import re
from collections.abc import Sequence

from vsr.evaluation.tables import Table

_LATEX = {
    **{char: f"\\{char}" for char in "#$%&_{}"},
    **{char: f"{{{char}}}" for char in "[]*-`'"},  # else options of \\, or ligatures
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}


def as_markdown(tables: Sequence[Table], protocol: str) -> str:
    """GitHub's dialect, with the best figures in bold."""
    lines = [f"Protocol: {_markdown(protocol)}."]
    for table in tables:
        head, *body = (
            " | ".join(
                f"**{cell}**" if (row, column) in table.best else _markdown(cell)
                for column, cell in enumerate(cells)
            )
            for row, cells in enumerate(table.rows)
        )
        rule = "|---" + "|--:" * (len(table.rows[0]) - 1) + "|"
        lines += ["", f"### {_markdown(table.title)}", "", f"| {head} |", rule]
        lines += [f"| {cells} |" for cells in body]
    return "\n".join(lines) + "\n"


def as_latex(tables: Sequence[Table], protocol: str) -> str:
    """A `table` float for each, to copy from or to `\\input`. They need the package booktabs."""
    lines = [r"% Needs \usepackage{booktabs}.", f"% Protocol: {_one_line(protocol)}."]
    for table in tables:
        head, *body = (
            " & ".join(
                _latex_figure(cell, bold=(row, column) in table.best)
                if row and column
                else _latex(cell)
                for column, cell in enumerate(cells)
            )
            + r" \\"
            for row, cells in enumerate(table.rows)
        )
        lines += ["", r"\begin{table}[!htbp]", r"\centering", rf"\caption{{{_latex(table.title)}}}"]
        lines += [rf"\begin{{tabular}}{{l{'r' * (len(table.rows[0]) - 1)}}}", r"\toprule", head]
        lines += [r"\midrule", *body, r"\bottomrule", r"\end{tabular}", r"\end{table}"]
    return "\n".join(lines) + "\n"


def _markdown(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|&~$#])", r"\\\1", _one_line(text))


def _latex(text: str) -> str:
    return _one_line(text).translate(str.maketrans(_LATEX))


def _latex_figure(cell: str, *, bold: bool) -> str:
    if cell == "-":
        return "--"
    cell = cell.replace("±", r"\pm")
    return rf"$\mathbf{{{cell}}}$" if bold else f"${cell}$"


def _one_line(text: str) -> str:
    return " ".join(text.split())
