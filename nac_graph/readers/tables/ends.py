"""Which two columns of an edge list are its ends."""

from itertools import combinations, pairwise

from nac_graph.errors import InputError
from nac_graph.inputs.wording import listed
from nac_graph.readers.options import ReadOptions
from nac_graph.readers.tables.cells import are_times, is_plain_integer, never_falls
from nac_graph.readers.tables.outline import Table
from nac_graph.readers.tables.vocabulary import (
    end_columns,
    names_a_count,
    names_a_measure,
    names_a_record,
    names_metadata,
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
    columns = _candidates(table, every, options)
    if len(columns) < 2:
        raise _unclear(table, (*every, 0, 1)[:2])
    ends = columns[0], columns[1]
    _refuse_more_neighbours(table, ends, columns)
    better = None if options.kind in ("bipartite", "counts") else _better(table, columns)
    if len(columns) > 2 and _numbers_the_rows(table, ends, better):
        ends = better or (columns[1], columns[2])
        if not better and any(table.numeric[end] for end in ends):
            raise _unclear(table, ends)
    elif better or (columns[:2] != every[:2] and not _are_alike(table, ends, len(columns) == 2)):
        raise _unclear(table, better or ends)
    if len(columns) > 2 and sum(are_times(table.column(end)) for end in ends) == 1:
        raise _unclear(
            table, (*(column for column in columns if not are_times(table.column(column))), 0)[:2]
        )
    if list(ends) != every[:2]:
        titles = listed(table.titles[end] for end in ends)
        notes.append(f"The columns {titles} were read as the ends. To choose, pass ends=....")
    return ends


def linked_pair(table: Table, columns: list[int]) -> Pair | None:
    """The first two that hold one set of nodes. Numbers must have no others between them."""
    columns = columns[:_MOST_COLUMNS_SEARCHED]
    texts, numbers = (
        [c for c in columns if table.numeric[c] == wanted] for wanted in (False, True)
    )
    for pair in sorted([*combinations(texts, 2), *pairwise(numbers)]):
        if _overlap(table, pair) >= _ONE_SET_OF_NODES:
            rows = list(zip(*map(table.column, pair), strict=False))
            is_varied = len({name for row in rows for name in row}) > _FEWEST_NODES
            if is_varied and sum(a == b for a, b in rows) <= _MOST_LOOPS * len(rows):
                return pair
    return None


def _candidates(table: Table, columns: list[int], options: ReadOptions) -> list[int]:
    """Counts are never ends. Metadata, a later id and a measure are, for want of others."""
    titles = table.titles
    counts = {
        column for column in columns if table.numeric[column] and names_a_count(titles[column])
    }
    rest = [
        column for column in columns if column not in counts and titles[column] != options.weight
    ]
    if len(rest) == 2 and not any(map(table.is_distinct, rest)):
        return rest  # a long table, as of years and species
    rest = [column for column in rest if not names_a_measure(titles[column])]
    likely = [column for column in rest if not names_metadata(titles[column])]
    likely = likely[:1] + [column for column in likely[1:] if not _is_an_edges_id(table, column)]
    return likely if len(likely) > 1 else rest


def _are_alike(table: Table, ends: Pair, are_the_last: bool) -> bool:
    is_one_type = table.numeric[ends[0]] == table.numeric[ends[1]]
    return bool(_overlap(table, ends)) or (are_the_last and is_one_type)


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


def _is_an_edges_id(table: Table, column: int) -> bool:
    return names_a_record(table.titles[column]) and table.is_distinct(column)


def _numbers_the_rows(table: Table, first: Pair, better: Pair | None) -> bool:
    """Whether the first is surely an edge's id or time: by its title, or as a sorted stranger."""
    if _is_an_edges_id(table, column := first[0]):
        return column not in better if better else not _overlap(table, first)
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
