"""Edge lists and long tables: which columns to read, and what kind of graph they make."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from nac_graph.errors import InputError
from nac_graph.network import Network
from nac_graph.readers.messages import counted, listed, quoted
from nac_graph.readers.options import ReadOptions
from nac_graph.readers.tables.cells import is_number, is_plain_integer, name_pattern
from nac_graph.readers.tables.edge_columns import Edges, read_edges
from nac_graph.readers.tables.edge_graph import build_network
from nac_graph.readers.tables.layout import declared_kind, has_index_column
from nac_graph.readers.tables.outline import Table
from nac_graph.readers.tables.text import Row
from nac_graph.readers.tables.vocabulary import end_columns, names_a_count, names_no_count, plain

_ATTRIBUTE_DICT = re.compile(rb"([ \t,;])\{('[^\n]*)?\}[ \t\r]*$", re.MULTILINE)
_SMALLEST_UNIX_TIME = 10**8


def read_edge_list(table: Table, options: ReadOptions, notes: list[str]) -> Network:
    """Read a table that has one edge on each row."""
    ends = _ends(table, options)
    weight = _weight_column(table, ends, options, notes)
    comments = list(table.preamble)
    edges = read_edges(table, ends, weight, comments)
    if options.comments is None:
        _check_comments(comments, table, ends, edges)
    if comments:
        notes.append(f"Skipped {counted(len(comments), 'comment line')}.")
    if options.header is None and table.header is None:
        _check_first_row(table, edges)
    if options.header is None and table.header and not end_columns(table.header):
        notes.append(
            f"The row {listed(table.header)} was read as the header. If it is an edge, pass "
            "header=False."
        )
    kind = options.kind or declared_kind(table) or _kind_in_type_column(table)
    sides = None
    if table.header and not end_columns(table.header):
        sides = table.header[ends[0]], table.header[ends[1]]
    return build_network(edges, kind, sides, options.round_values, notes)


def without_attribute_dicts(
    data: bytes, options: ReadOptions, notes: list[str]
) -> tuple[bytes, ReadOptions]:
    """Turn the `a b {'weight': 2}` of `networkx.write_edgelist` into plain columns."""
    head = data[:4096]
    if 2 * len(_ATTRIBUTE_DICT.findall(head)) <= head.count(b"\n"):
        return data, options
    plain_options = replace(options, weight=None, layout="edges", header=False)
    if not options.weight:
        if b"{'" in data and options.weight is None:
            notes.append("Edge attributes were ignored. To use one as counts, pass weight=....")
        return _ATTRIBUTE_DICT.sub(b"", data), plain_options
    entry = re.compile(re.escape(repr(options.weight).encode()) + rb": (?:np\.\w+\()?([^,})]+)")

    def weight_cell(attributes: re.Match[bytes]) -> bytes:
        if found := entry.search(attributes[0]):
            return attributes[1] + found[1]
        line = data.count(b"\n", 0, attributes.start()) + 1
        raise InputError(
            f"The edge on line {line:,} has no attribute {quoted(options.weight)}. Check its "
            "spelling, or leave out weight=...."
        )

    return _ATTRIBUTE_DICT.sub(weight_cell, data), plain_options


def _ends(table: Table, options: ReadOptions) -> tuple[int, int]:
    if table.header and (named := end_columns(table.header)):
        return named
    has_index = has_index_column(table) if options.row_names is None else options.row_names
    if has_index and table.width < 3:
        raise InputError("Row names leave only one column for edges. Pass row_names=False.")
    return (1, 2) if has_index else (0, 1)


def _weight_column(
    table: Table, ends: tuple[int, int], options: ReadOptions, notes: list[str]
) -> int | None:
    titles = table.header or [str(column + 1) for column in range(table.width)]
    others = [c for c in range(table.width) if c not in ends and (titles[c] or c > max(ends))]
    weight = None
    if options.weight:
        matches = [c for c in others if titles[c] == options.weight]
        matches = matches or [c for c in others if plain(titles[c]) == plain(options.weight)]
        if not matches:
            raise InputError(
                f"There is no column {quoted(options.weight)} beside the two ends. Set weight=... "
                f"to one of the others: {listed(titles[c] for c in others)}."
            )
        weight = matches[0]
    elif options.weight is None:
        weight = _usual_weight_column(table, titles, [c for c in others if c > min(ends)])
        if weight is not None:
            notes.append(
                f"Column {quoted(titles[weight])} was read as counts. To count each edge once, "
                "pass weight=False."
            )
    if ignored := [titles[column] for column in others if column != weight]:
        notes.append(f"Ignored {counted(len(ignored), 'column')}: {listed(ignored)}.")
    return weight


def _usual_weight_column(table: Table, titles: list[str], others: list[int]) -> int | None:
    named = [column for column in others if names_a_count(titles[column])]
    if named:
        return min(named, key=lambda column: plain(titles[column]) != "weight")
    if not others or not table.numeric[others[0]] or names_no_count(titles[others[0]]):
        return None
    cells = table.column(others[0])
    if all(is_plain_integer(cell) and int(cell) >= _SMALLEST_UNIX_TIME for cell in cells):
        raise InputError(
            f"Column {quoted(titles[others[0]])} looks like times rather than counts. Pass "
            f"weight=False to ignore it, or weight={titles[others[0]]!r} to use it."
        )
    return others[0] if any(cells) else None


def _kind_in_type_column(table: Table) -> str | None:
    """Gephi's edge tables say in a column whether edges are directed."""
    for column, title in enumerate(table.header or ()):
        if plain(title) == "type" and set(map(plain, table.column(column))) == {"directed"}:
            return "directed"
    return None


def _check_comments(comments: list[Row], table: Table, ends: tuple[int, int], edges: Edges) -> None:
    """Hashtags are names too: a comment that could be an edge is not dropped in silence."""
    shaped = [
        row
        for row in comments
        if len(row.cells) == table.width and re.match(r"[#%]\S", row.cells[0])
    ]
    if not shaped or all(map(is_plain_integer, edges.names)):
        return
    names = set(edges.names)
    marks_in_names = {name[0] for name in names} & set(table.text.comment_marks)
    for row in shaped:
        if row.cells[ends[1]] in names or {row.cells[0][0]} & (
            marks_in_names | {row.cells[ends[1]][:1]}
        ):
            raise InputError(
                f"Line {row.line:,} starts with {quoted(row.cells[0])}, which could be a comment "
                "or a name. Pass comments='#%' to skip such lines, or comments='' to read them."
            )


def _check_first_row(table: Table, edges: Edges) -> None:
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
