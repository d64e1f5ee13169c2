"""Edge lists and long tables: which columns to read, and what kind of graph they make."""

import re
from dataclasses import replace

from nac_graph.errors import InputError
from nac_graph.inputs.network import Network
from nac_graph.readers.messages import counted, listed, quoted
from nac_graph.readers.options import ReadOptions
from nac_graph.readers.tables.cells import is_plain_integer
from nac_graph.readers.tables.edge_checks import check_comments, check_first_row, doubts_about
from nac_graph.readers.tables.edge_columns import read_edges
from nac_graph.readers.tables.edge_graph import build_network
from nac_graph.readers.tables.layout import declared_kind, has_index_column
from nac_graph.readers.tables.outline import Table
from nac_graph.readers.tables.vocabulary import end_columns, names_a_count, names_no_count, plain

_ATTRIBUTE_DICT = re.compile(rb"([ \t,;])\{('[^\n]*)?\}[ \t\r]*$", re.MULTILINE)
_SMALLEST_UNIX_TIME = 10**8


def read_edge_list(table: Table, options: ReadOptions, notes: list[str]) -> Network:
    ends = _ends(table, options)
    weight = _weight_column(table, ends, options, notes)
    comments = list(table.preamble)
    edges = read_edges(table, ends, weight, comments)
    if options.comments is None:
        check_comments(comments, table, ends, edges.names)
    if comments:
        notes.append(f"Skipped {counted(len(comments), 'comment line')}.")
    if options.header is None and table.header is None:
        check_first_row(table, edges)
    if options.header is None and table.header and not end_columns(table.header):
        notes.append(
            f"The row {listed(table.header)} was read as the header. If it is an edge, pass "
            "header=False."
        )
    notes += doubts_about(edges.names)
    kind = options.kind or declared_kind(table) or _kind_in_type_column(table)
    sides = None
    if table.header and not end_columns(table.header):
        sides = table.header[ends[0]], table.header[ends[1]]
    return build_network(edges, kind, sides, options, notes)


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
            notes.append("Edge attributes were ignored. To use one, pass weight=....")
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
    columns = list(range(has_index, table.width))
    header = table.header
    if header and any(table.numeric[c] and names_a_count(header[c]) for c in columns[:2]):
        columns = [column for column in columns if not names_a_count(header[column])]
        if len(columns) != 2:
            raise InputError(
                f"The header {listed(header)} does not show which two columns are the ends of an "
                "edge. Put them first, or call them source and target."
            )
    return columns[0], columns[1]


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
        weight = _usual_weight_column(table, ends, titles, others)
        if weight is not None:
            notes.append(
                f"Column {quoted(titles[weight])} was read as weights. To count each edge once, "
                "pass weight=False."
            )
    if ignored := [titles[column] for column in others if column != weight]:
        notes.append(f"Ignored {counted(len(ignored), 'column')}: {listed(ignored)}.")
    return weight


def _usual_weight_column(
    table: Table, ends: tuple[int, int], titles: list[str], others: list[int]
) -> int | None:
    named = [column for column in others if names_a_count(titles[column])]
    if named:
        return min(named, key=lambda column: plain(titles[column]) != "weight")
    others = [column for column in others if column > max(ends)]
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
