"""Second looks at an edge list, which need all of its names."""

import re
import unicodedata
from contextlib import suppress
from decimal import Decimal

import numpy as np

from nac_graph.errors import InputError
from nac_graph.inputs.wording import listed, quoted
from nac_graph.readers.tables.cells import is_number, is_plain_integer, name_pattern
from nac_graph.readers.tables.edge_columns import Edges
from nac_graph.readers.tables.outline import Table
from nac_graph.readers.tables.text import Row, comment_or_name

_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])")
_LEADING_ZERO = re.compile(r"\n0\d")
_FEWEST_EDGES = 6
_MOST_STRAY_WORDS = 0.1  # as a share of names that are otherwise numbers


def check_comments(
    comments: list[Row], table: Table, ends: tuple[int, int], names: list[str]
) -> None:
    """Hashtags are names too: a comment that could be an edge is not dropped in silence."""
    shaped = [row for row in comments if len(row.cells) == table.width and row.could_be_named]
    if not shaped:
        return
    known = set() if _are_digits(names) else set(names)
    initials = {name[0] for name in known}
    for row in shaped:
        first, target = row.cells[0], row.cells[ends[1]]
        if _SPREADSHEET_ERROR.fullmatch(first) or target in known:
            raise comment_or_name(row)
        if first[0] in initials or (known and target.startswith(first[0])):
            raise comment_or_name(row)


def check_first_row(table: Table, edges: Edges) -> None:
    """Among text names, a header shows only by naming two nodes that no other row has."""
    first = table.sample[0]
    pair = [edges.names[edges.sources[0]], edges.names[edges.targets[0]]]
    if all(map(is_number, pair)) or len(edges.sources) == 1 or pair[0] == pair[1]:
        return
    if table.width > 2 and any(map(is_number, first.cells[2:])):
        return
    series = {name_pattern(cell) for row in table.sample[1:] for cell in row.cells} - {None}
    if any(name_pattern(name) in series for name in pair):
        return
    for node in (edges.sources[0], edges.targets[0]):
        if np.any(edges.sources[1:] == node) or np.any(edges.targets[1:] == node):
            return
    raise InputError(
        f"Line {first.line:,} ({listed(pair)}) could be a header or an edge, since these names "
        "occur nowhere else. Pass header=True or header=False."
    )


def check_weights_are_no_nodes(title: str, edges: Edges) -> None:
    """If one end is new on every line, it may be the edge's id, and the weight its other end."""
    if edges.weights is None or not _FEWEST_EDGES <= len(edges.sources) <= len(edges.names):
        return
    others, ids = sorted((edges.sources, edges.targets), key=lambda ends: len(np.unique(ends)))
    if len(np.unique(ids)) < len(ids) or not _are_digits(edges.names):
        return
    nodes = np.array(edges.names, float)[others]
    n_shared, n_loops = len(np.intersect1d(nodes, edges.weights)), np.sum(nodes == edges.weights)
    is_as_wide = 2 * edges.weights.max() >= nodes.max() and len(np.unique(others)) < len(ids)
    if is_as_wide and not n_loops and 3 * n_shared >= len(np.union1d(nodes, edges.weights)):
        raise InputError(
            f"Column {quoted(title)} could hold weights, or nodes beside a column of ids. Name the "
            "two ends with ends=...."
        )


def check_line_of_sizes(table: Table, edges: Edges) -> None:
    """A first line such as `6 8` may count the nodes and the edges below it."""
    first = table.sample[0]
    if len(edges.sources) < 4 or not all(map(is_plain_integer, first.cells[:3])):
        return
    *n_nodes, n_edges = map(int, first.cells[:3])
    if len(edges.sources) - 1 not in (n_edges, 2 * n_edges):
        return
    below = np.unique(np.concatenate([edges.sources[1:], edges.targets[1:]]))
    last = edges.names[below[-1]]
    if max(n_nodes) >= max(len(below), int(last) if is_plain_integer(last) else 0):
        raise InputError(
            f"Line {first.line:,} could be an edge, or the numbers of nodes and edges. Pass "
            "header=True to skip it, or header=False."
        )


def doubts_about(names: list[str]) -> list[str]:
    """Notes on names that are kept as typed, but look like slips."""
    notes = []
    words = [] if _are_digits(names) else [name for name in names if not name.isdigit()]
    if 0 < len(words) <= _MOST_STRAY_WORDS * len(names):
        notes.append(f"The names are whole numbers except {listed(words)}, kept as typed.")
    if words or _LEADING_ZERO.search("\n".join(["", *names])):
        spellings: dict[str, str] = {}
        for name in names:
            if (first := spellings.setdefault(_loosely(name), name)) != name:
                notes.append(
                    f"Some names differ only in spelling, such as {listed([first, name])}. They "
                    "were kept as separate nodes."
                )
                break
    return notes


def _are_digits(names: list[str]) -> bool:
    return "".join(names).isdigit()


def _loosely(name: str) -> str:
    name = unicodedata.normalize("NFKC", name).casefold().rstrip(".")
    if name[:1].isdigit():
        with suppress(ArithmeticError):
            return str(Decimal(name).normalize())
    return name
