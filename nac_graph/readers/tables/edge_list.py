"""Edge lists and long tables: which columns to read, and what kind of graph they make."""

import csv
import io
import re
from collections import defaultdict

from nac_graph.errors import InputError
from nac_graph.inputs.network import Network
from nac_graph.inputs.set_aside import SetAside
from nac_graph.inputs.wording import counted, listed, quoted
from nac_graph.readers.options import ReadOptions
from nac_graph.readers.tables.cells import are_times, is_plain_integer, is_row_numbering
from nac_graph.readers.tables.direction import is_called_directed, kind_in_a_column, konect_kind
from nac_graph.readers.tables.edge_checks import (
    check_comments,
    check_first_row,
    check_line_of_sizes,
    check_weights_are_no_nodes,
    doubts_about,
)
from nac_graph.readers.tables.edge_columns import COMMENT, read_edges
from nac_graph.readers.tables.edge_graph import PERHAPS_DIRECTED, build_network
from nac_graph.readers.tables.ends import choose_ends
from nac_graph.readers.tables.known import Known
from nac_graph.readers.tables.outline import Table
from nac_graph.readers.tables.vocabulary import (
    end_columns,
    names_a_count,
    names_a_measure,
    names_no_count,
    plain,
)

_PAIR = re.compile(r"(.+?) \(.+\) (.+)")
_SMALLEST_UNIX_TIME = 10**8
_YEARS, _DATES = range(1900, 2101), range(19_000_101, 21_010_000)
_FEWEST_TO_SHOW_A_KIND = 6  # rows


def read_edge_list(table: Table, known: Known, options: ReadOptions, notes: list[str]) -> Network:
    ends = choose_ends(table, options, notes)
    weight = _weight_column(table, ends, options, notes)
    skipped = defaultdict(list, {COMMENT: list(table.preamble)})
    edges, comments = read_edges(table, ends, weight, known, skipped), skipped.pop(COMMENT)
    notes += [SetAside.of("line", (row.line for row in rows), why) for why, rows in skipped.items()]
    if not len(edges.sources):
        raise InputError(f"No line is an edge. {notes[-1]} Check the export.")
    if weight is not None and not (
        options.ends or options.weight or names_a_count(table.titles[weight])
    ):
        check_weights_are_no_nodes(table.titles[weight], edges)
    if options.comments is None:
        check_comments(comments, table, ends, edges.names)
    if comments:
        notes.append(f"Skipped {counted(len(comments), 'comment line')}.")
    if options.header is None and table.header is None:
        check_line_of_sizes(table, edges)
        check_first_row(table, edges)
    if options.header is None and table.header and not (options.ends or end_columns(table.header)):
        notes.append(
            f"The row {listed(table.header)} was read as the header. If it is an edge, pass "
            "header=False."
        )
    notes += doubts_about(edges.names)
    kind = options.kind or konect_kind(table) or kind_in_a_column(table)
    kind = kind or (PERHAPS_DIRECTED if is_called_directed(table) else None)
    sides = None
    if table.header and not end_columns(table.header):
        sides = table.header[ends[0]], table.header[ends[1]]
    return build_network(edges, kind, sides, options, notes)


def with_ends_apart(table: Table, title: str) -> bytes | None:
    """The table with a source and a target added, if this column has both and no others do."""
    column, header = table.find(title, "ends"), table.titles
    if end_columns(header) or not all(map(_PAIR.fullmatch, table.column(column))):
        return None
    writer = csv.writer(text := io.StringIO(), delimiter=table.text.separator)
    writer.writerow([*header, "source", "target"])
    for row in table.text.rows([], table.sample[0]):
        if (pair := _PAIR.fullmatch(table.fit(row, table.width)[column])) is None:
            raise InputError(
                f"Line {row.line:,} has {quoted(row.cells[column])} where 'A (type) B' belongs. "
                "Mend it, or export the network as SIF."
            )
        writer.writerow([*row.cells[: table.width], *pair.groups()])
    return text.getvalue().encode()


def _weight_column(
    table: Table, ends: tuple[int, int], options: ReadOptions, notes: list[str]
) -> int | None:
    titles, left_out = table.titles, table.find_all(options.ignore, "ignore")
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
        weight = _usual_weight_column(table, ends, titles, [c for c in others if c not in left_out])
        if weight is not None:
            notes.append(
                f"Column {quoted(titles[weight])} was read as weights. To count each edge once, "
                "pass weight=False."
            )
    if ignored := [titles[column] for column in others if column != weight]:
        remedy = "To use one, pass weight=... or ends=...."
        notes.append(SetAside.of("column", ignored, "neither ends nor weights", remedy))
    return weight


def _usual_weight_column(
    table: Table, ends: tuple[int, int], titles: list[str], others: list[int]
) -> int | None:
    named = [c for c in others if names_a_count(titles[c]) and not names_a_measure(titles[c])]
    if named:
        return min(named, key=lambda column: plain(titles[column]) != "weight")
    others = [column for column in others if column > max(ends)]
    if not others or not table.numeric[others[0]] or names_no_count(titles[others[0]]):
        return None
    cells, title = table.column(others[0]), titles[others[0]]
    if what := _what_else(cells):
        raise InputError(
            f"Column {quoted(title)} looks like {what} rather than counts. Pass weight=False to "
            f"ignore it, or weight={title!r} to use it."
        )
    return others[0] if any(cells) else None


def _what_else(cells: list[str]) -> str | None:
    """What a column that no title explains seems to hold, if not weights."""
    if are_times(cells):
        return "times"
    if not all(map(is_plain_integer, cells)):
        return None
    numbers = list(map(int, cells))
    if min(numbers) >= _SMALLEST_UNIX_TIME:
        return "times"
    if len(numbers) < _FEWEST_TO_SHOW_A_KIND:
        return None
    if any(all(number in span for number in numbers) for span in (_YEARS, _DATES)):
        return "dates"
    is_running = is_row_numbering([str(number - numbers[0]) for number in numbers])
    return "ids" if is_running else None
