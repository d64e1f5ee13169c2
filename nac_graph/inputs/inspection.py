"""A network in words and a few cells, so that a user can see how it was read.

Each function takes a `Network`, whose own module imports this one.
"""

from collections.abc import Hashable, Iterator
from itertools import islice
from typing import Any

import numpy as np

from nac_graph.inputs.chunks import Chunks
from nac_graph.inputs.options import SQUARE_KINDS
from nac_graph.inputs.set_aside import SetAside
from nac_graph.inputs.wording import counted, listed, one_line, quoted
from nac_graph.runtime.workers import Workers

_CORNER = 6  # rows and columns
_WIDEST_CELL = 14
_MOST_ATTRIBUTES = 20
_ORIENTATIONS = {
    "undirected": "Rows and columns are the same nodes, and edges have no direction.",
    "directed": "Rows and columns are the same nodes. An edge runs from its row to its column.",
    "bipartite": "Rows are one side of the graph, and columns the other. The rows get clustered.",
    "counts": "Rows are the samples, which get clustered. Columns are their features.",
}
_TO_TURN = " The option transpose (--transpose) swaps them."


class _Text(str):
    def __repr__(self) -> str:
        """So that a prompt or a notebook shows it as lines, without `print`."""
        return str(self)


def describe_sides(network: Any) -> str:
    """One sentence on what was taken for the rows and the columns, or for the nodes."""
    parts = (
        counted(len(side.names), f"unnamed {noun}")
        if isinstance(side.names, range)
        else f"{listed(side.names, 2)} for the {noun}s"
        for noun, side in _sides(network).items()
    )
    return f"Took {', and '.join(parts)}."


def inspection(network: Any, size: str) -> str:
    sides, orientation = _sides(network), _ORIENTATIONS[network.kind]
    title = f"{network.file}: {size}." if network.file else f"{size.capitalize()}."
    paragraphs = [
        [title, orientation + _TO_TURN * bool(network.file and len(sides) == 2)],
        [line for noun, side in sides.items() for line in _on_side(noun, side)],
        _corner(network),
        _section("Set aside", list(_set_aside(network))),
        _section("Notes", [note for note in network.notes if not isinstance(note, SetAside)]),
    ]
    return _Text("\n\n".join("\n".join(map(one_line, lines)) for lines in paragraphs))


def _sides(network: Any) -> dict[str, Any]:
    if network.kind in SQUARE_KINDS:
        return {"node": network.rows}
    return {"row": network.rows, "column": network.columns}


def _on_side(noun: str, side: Any) -> Iterator[str]:
    is_unnamed = isinstance(side.names, range)
    names = "no names, so they are numbered from 0" if is_unnamed else listed(side.names, _CORNER)
    yield f"{noun.capitalize()}s: {names}"
    if n_repeats := 0 if is_unnamed else len(side.names) - len(set(side.names)):
        yield f"  Names that repeat an earlier one: {n_repeats:,}"
    if titles := list(side.attributes):
        yield f"  Attributes: {listed(titles, _MOST_ATTRIBUTES)}"


def _corner(network: Any) -> list[str]:
    matrix = network.matrix
    top = matrix.top(_CORNER) if isinstance(matrix, Chunks) else matrix[:_CORNER]
    rows, columns = (
        list(map(_shortened, islice(side.names, _CORNER)))
        for side in (network.rows, network.columns)
    )
    table = [["", *columns]]
    for name, values in zip(rows, top[:, :_CORNER].toarray().tolist(), strict=True):
        table.append([name, *(f"{value:.6g}" if value % 1 else f"{value:.0f}" for value in values)])
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return [
        "  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])])
        for name, *cells in table
    ]


def _shortened(name: Hashable) -> str:
    text = str(name)
    return text if len(text) <= _WIDEST_CELL else f"{text[: _WIDEST_CELL - 7]}...{text[-4:]}"


def _set_aside(network: Any) -> Iterator[str]:
    """What the reader left out, and the self-loops and empty rows that an analysis leaves out."""
    for note in network.notes:
        if isinstance(note, SetAside):
            names = ", ".join(map(str if note.noun == "line" else quoted, note.names))
            yield f"{counted(len(note.names), note.noun)}, as {note.reason}: {names}. {note.remedy}"
    if network.n_self_loops:
        yield f"{counted(network.n_self_loops, 'self-loop')}, which the model does not use."
    if isinstance(matrix := network.matrix, Chunks):
        scan = matrix.scan(Workers())
        totals = [scan.row_totals, scan.column_totals]
    else:
        totals = [matrix.sum(axis=1), matrix.sum(axis=0)]
    sides = _sides(network)
    totals = totals if len(sides) == 2 else [totals[0] + totals[1]]
    for (noun, side), of_side in zip(sides.items(), totals, strict=True):
        if empty := [side.names[place] for place in np.flatnonzero(of_side == 0).tolist()]:
            yield f"{counted(len(empty), noun)}, as empty: {listed(empty)}. The label is then -1."


def _section(title: str, items: list[str]) -> list[str]:
    return [f"{title}:", *(f"- {item.strip()}" for item in items)] if items else [f"{title}: none."]
