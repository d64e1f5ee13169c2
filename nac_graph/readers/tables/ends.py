"""Which two columns of an edge list are its ends."""

from itertools import combinations

from nac_graph.errors import InputError
from nac_graph.readers.messages import listed
from nac_graph.readers.options import ReadOptions
from nac_graph.readers.tables.cells import is_plain_integer, never_falls
from nac_graph.readers.tables.outline import Table
from nac_graph.readers.tables.vocabulary import (
    end_columns,
    names_a_count,
    names_a_measure,
    names_a_record,
)

Pair = tuple[int, int]
_ONE_SET_OF_NODES = 1 / 3  # the share of two columns' names that are in both
_MOST_LOOPS = 0.01  # of the edges; two columns of small counts or of classes are often equal
_FEWEST_NODES = 4
_MOST_COLUMNS_SEARCHED = 12


def choose_ends(table: Table, options: ReadOptions, notes: list[str]) -> Pair:
    """Those that the user or the header names. Else the first two, unless others link better."""
    if options.ends:
        first, second = (table.find(title, "ends") for title in options.ends)
        if first == second:
            raise InputError("ends=... names one column twice. Name two.")
        return first, second
    ignored = table.find_all(options.ignore, "ignore")
    if (named := end_columns(table.header or ())) and ignored.isdisjoint(named):
        return named
    has_index = table.has_index if options.row_names is None else options.row_names
    if has_index and table.width < 3:
        raise InputError("Row names leave only one column for edges. Pass row_names=False.")
    every = [column for column in range(has_index, table.width) if column not in ignored]
    columns = [column for column in every if _may_be_an_end(table, column, options)]
    if len(columns) < 2:
        raise _unclear(table, (*every, 0, 1)[:2])
    ends = columns[0], columns[1]
    _refuse_more_neighbours(table, ends, columns)
    better = None if options.kind in ("bipartite", "counts") else _better(table, columns)
    if len(columns) > 2 and _numbers_the_rows(table, columns[0], better):
        ends = better or (columns[1], columns[2])
        if not better and any(table.numeric[end] for end in ends):
            raise _unclear(table, ends)
    elif better or (columns[:2] != every[:2] and len(columns) > 2 and not _overlap(table, ends)):
        raise _unclear(table, better or ends)
    if list(ends) != every[:2]:
        titles = listed(table.titles[end] for end in ends)
        notes.append(f"The columns {titles} were read as the ends. To choose, pass ends=....")
    return ends


def linked_pair(table: Table, columns: list[int]) -> Pair | None:
    """The first two that hold one set of nodes. Numbers must stand side by side to count."""
    for pair in combinations(columns[:_MOST_COLUMNS_SEARCHED], 2):
        is_close = pair[1] == pair[0] + 1 or not any(table.numeric[own] for own in pair)
        if is_close and _overlap(table, pair) >= _ONE_SET_OF_NODES:
            rows = list(zip(*map(table.column, pair), strict=False))
            is_varied = len({name for row in rows for name in row}) > _FEWEST_NODES
            if is_varied and sum(a == b for a, b in rows) <= _MOST_LOOPS * len(rows):
                return pair
    return None


def _may_be_an_end(table: Table, column: int, options: ReadOptions) -> bool:
    title = table.titles[column]
    is_count = table.numeric[column] and names_a_count(title)
    return not (is_count or names_a_measure(title) or title == options.weight)


def _overlap(table: Table, pair: Pair) -> float:
    first, second = (set(table.column(column)) for column in pair)
    return len(first & second) / len(first | second)


def _better(table: Table, columns: list[int]) -> Pair | None:
    """A pair that links far better than the first two. Running numbers overlap with any ids."""
    first = columns[0], columns[1]
    found = linked_pair(table, columns[1:]) or linked_pair(table, [columns[0], *columns[2:]])
    is_running = table.is_distinct(first[0]) and never_falls(table.column(first[0]))
    margin = 1 if is_running else 2
    return found if found and _overlap(table, found) > margin * _overlap(table, first) else None


def _numbers_the_rows(table: Table, column: int, better: Pair | None) -> bool:
    """Whether it is surely an edge's id or time: by its title, or as a sorted stranger."""
    if table.header and names_a_record(table.header[column]):
        return table.is_distinct(column) and (better is None or column not in better)
    if better is None or column in better or not never_falls(table.column(column)):
        return False
    return not any(_overlap(table, (column, end)) for end in better)


def _refuse_more_neighbours(table: Table, ends: Pair, columns: list[int]) -> None:
    """A row may be a node and all its neighbours, and the later ones must not be dropped."""
    nodes = {name for end in ends for name in table.column(end)}
    is_linked = not table.header and _overlap(table, ends)
    for column in set(columns) - set(ends) if is_linked else ():
        cells = [cell for cell in table.column(column) if cell]
        is_named = cells and not all(map(is_plain_integer, cells)) and not table.numeric[column]
        if is_named and 2 * sum(cell in nodes for cell in cells) >= len(cells):
            raise InputError(
                f"Column {column + 1} names nodes too, and would be dropped. If each row is a node "
                "and its neighbours, pass format='adjlist'. Otherwise pass "
                f"ends='{ends[0] + 1},{ends[1] + 1}'."
            )


def _unclear(table: Table, likeliest: tuple[int, ...]) -> InputError:
    example = ",".join(table.titles[end] or str(end + 1) for end in likeliest)
    return InputError(
        f"It is unclear which two columns of {listed(table.titles)} are the ends of an edge. Name "
        f"them, as with ends={example[:80]!r}."
    )
