"""Whether a table is a list of edges or a matrix."""

import re

from nac_graph.errors import InputError
from nac_graph.readers.options import ReadOptions
from nac_graph.readers.tables.cells import is_row_numbering, name_pattern
from nac_graph.readers.tables.outline import Table
from nac_graph.readers.tables.vocabulary import (
    end_columns,
    fixed_orientation,
    names_a_count,
    names_no_count,
)

_KONECT_KINDS = {"sym": "undirected", "asym": "directed", "bip": "bipartite"}
_MOST_NUMBERS_IN_AN_EDGE = 4  # two ends, a weight and a time


def choose_layout(table: Table, options: ReadOptions, notes: list[str]) -> str:
    """`"edges"` or `"matrix"`. A table that could well be either is refused."""
    layout = options.layout or _declared_layout(table, options)
    if layout:
        return layout
    if table.header is None and len(table.sample) == 1 and options.header is None:
        raise InputError(
            "The table has only one row, and may be cut off. If that row is data, pass "
            "header=False."
        )
    is_numbers = all(table.numeric)
    layout = _layout_of_numbers(table, options.kind) if is_numbers else _layout_with_names(table)
    if layout is None:
        raise InputError(
            f"This table of {table.width} columns could be an edge list or a matrix. Pass "
            "layout='edges' or layout='matrix'."
        )
    if layout == "edges" and table.width > 2 and is_numbers:
        notes.append(
            "The columns of numbers were read as an edge list. If they are a matrix, pass "
            "layout='matrix'."
        )
    return layout


def declared_kind(table: Table) -> str | None:
    """The kind of graph that a first line in the style of KONECT declares."""
    first = " ".join(table.preamble[0].cells) if table.preamble else ""
    declared = re.match(r"%\s*(sym|asym|bip)\s+\w+\s*$", first, re.IGNORECASE)
    return _KONECT_KINDS[declared[1].lower()] if declared else None


def has_index_column(table: Table) -> bool:
    """Whether the first column is the unnamed one that R and pandas add."""
    return table.header is not None and not table.header[0] and table.width > 2


def _declared_layout(table: Table, options: ReadOptions) -> str | None:
    if fixed_orientation(table.header):
        return "matrix"
    header = table.header or []
    # A square table may have nodes that happen to be called `from` and `to`.
    if len(header) > 2 and header[1:] == table.column(0):
        return "matrix"
    if declared_kind(table) or options.weight is not None:
        return "edges"
    ends = end_columns(header)
    # So may a table of words in named documents.
    has_named_rows = not table.numeric[0] and all(table.numeric[1:]) and table.is_distinct(0)
    is_count_table = has_named_rows and table.width > 1 + _MOST_NUMBERS_IN_AN_EDGE
    return "edges" if ends and (0 in ends or not is_count_table) else None


def _layout_of_numbers(table: Table, kind: str | None) -> str | None:
    header, width = table.header, table.width - has_index_column(table)
    if width > _MOST_NUMBERS_IN_AN_EDGE:
        return "matrix"
    if header and width > 2 and _third_names_an_edge_fact(header[-width:]):
        return "edges"
    is_square = table.is_complete and len(table.sample) == width
    if has_index_column(table):
        return None if is_row_numbering(table.column(0)) and not is_square else "matrix"
    if is_square:
        return "matrix" if width == _MOST_NUMBERS_IN_AN_EDGE else None
    if width == 2:
        return "edges"
    if width == 3 and header is None and kind != "counts" and not _repeats_like_counts(table):
        return "edges"
    return None


def _third_names_an_edge_fact(header: list[str]) -> bool:
    """As in `user,item,count`, but not in `site,treated_count,control_count`."""
    is_fact = names_a_count(header[2]) or names_no_count(header[2])
    return is_fact and not names_a_count(header[1])


def _repeats_like_counts(table: Table) -> bool:
    """Edges seldom have weight 0 or join a node to itself, but rows of counts often look so."""
    rows = [row.cells for row in table.sample if len(row.cells) > 2]
    odd = sum(row[0] == row[1] or not row[2].strip("0.") for row in rows)
    return odd > max(1, len(rows) / 5)


def _layout_with_names(table: Table) -> str | None:
    n_numeric = sum(table.numeric[1:])
    header = table.header
    if table.width == 2:
        return "matrix" if header and not header[0] else "edges"
    if has_index_column(table):
        is_edge_list = not table.numeric[1] and (n_numeric < 2 or not table.numeric[2])
        return "edges" if is_edge_list and n_numeric < _MOST_NUMBERS_IN_AN_EDGE else "matrix"
    if table.numeric[0] and table.numeric[1] and n_numeric >= _MOST_NUMBERS_IN_AN_EDGE:
        return None
    if header and n_numeric < _MOST_NUMBERS_IN_AN_EDGE and _third_names_an_edge_fact(header):
        return "edges"
    if table.numeric[1] and not table.numeric[0]:
        if n_numeric >= _MOST_NUMBERS_IN_AN_EDGE or (n_numeric > 1 and table.is_distinct(0)):
            return "matrix"
        return "edges" if n_numeric == 1 else None
    if n_numeric < 2 or _shares_names(table):
        return "edges"
    if table.is_distinct(0):
        return "matrix" if n_numeric > 2 or _names_a_series(header) else None
    return "edges" if n_numeric <= _MOST_NUMBERS_IN_AN_EDGE else None


def _shares_names(table: Table) -> bool:
    """Whether the first two columns hold the same nodes. A gene's symbol may equal its own id."""
    pairs = [row.cells[:2] for row in table.sample if len(set(row.cells[:2])) == 2]
    return not table.is_distinct(0) and bool({a for a, _ in pairs} & {b for _, b in pairs})


def _names_a_series(header: list[str] | None) -> bool:
    patterns = {name_pattern(cell) for cell in (header or [""])[-2:]}
    return len(patterns) == 1 and None not in patterns
