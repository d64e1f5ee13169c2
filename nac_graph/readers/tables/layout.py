"""Whether a table is a list of edges or a matrix."""

import numpy as np
from scipy import sparse

from nac_graph.errors import InputError
from nac_graph.inputs.derived import has_one_row_of_proportions
from nac_graph.readers.options import ReadOptions
from nac_graph.readers.tables.cells import is_row_numbering, name_pattern, never_falls
from nac_graph.readers.tables.direction import konect_kind
from nac_graph.readers.tables.ends import linked_pair
from nac_graph.readers.tables.outline import Table
from nac_graph.readers.tables.strays import series_of
from nac_graph.readers.tables.vocabulary import (
    end_columns,
    names_a_count,
    names_a_fact,
    names_an_identifier,
    names_no_count,
)

_MOST_COLUMNS_AROUND_AN_EDGE = 12
_MOST_MEASURES = 6  # of one sample, as in Kraken's longer report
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
    _refuse_one_sample(table, options)
    is_numbers = all(table.numeric)
    layout = _layout_of_numbers(table, options.kind) if is_numbers else _layout_with_names(table)
    if layout is None or (layout == "matrix" and options.kind is None and _hides_edges(table)):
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


def one_sample(what: str, remedy: str = "") -> InputError:
    return InputError(
        f"{what}, and groups need many. Join the samples' counts into one table, with a column for "
        f"each.{remedy}"
    )


def _declared_layout(table: Table, options: ReadOptions) -> str | None:
    if options.ends or options.names or options.keep:
        return "edges" if options.ends else "matrix"
    header = table.header or []
    # A square table may have nodes that happen to be called `from` and `to`.
    if len(header) > 2 and header[1:] == table.column(0):
        return "matrix"
    if konect_kind(table) or options.weight is not None:
        return "edges"
    ends = end_columns(header)
    # So may a table of words in named documents.
    has_named_rows = not table.numeric[0] and all(table.numeric[1:]) and table.is_distinct(0)
    is_count_table = has_named_rows and table.width > 1 + _MOST_NUMBERS_IN_AN_EDGE
    is_beside_facts = is_count_table and all(
        names_no_count(title) for at, title in enumerate(header[1:], 1) if at not in (ends or ())
    )
    return "edges" if ends and (0 in ends or not is_count_table or is_beside_facts) else None


def _refuse_one_sample(table: Table, options: ReadOptions) -> None:
    """As an edge list, a name and its count on each line would be a graph without any paths."""
    is_counter = b"\n__no_feature" in table.text.data[-1000:]
    is_named = not table.numeric[0] and table.is_distinct(0) and options.kind is None
    is_named = is_named and set(table.column(0)).isdisjoint(table.column(1))
    if table.width == 2 and table.numeric[1] and (is_counter or is_named):
        what = "Each name has one number, as in a single sample"
        raise one_sample(what, " If these are edges, pass layout='edges'.")
    if table.width <= _MOST_COLUMNS_AROUND_AN_EDGE and _is_one_samples_report(table):
        what = "One column holds proportions, as in the report on a single sample"
        raise one_sample(what, " Otherwise pass layout='edges' or layout='matrix'.")
    first, *counts = table.sample[0].cells
    if first == "N_unmapped" and len(counts) == 3 and len(set(counts)) == 1:
        raise one_sample("This is STAR's table of a single sample, counted in three ways")


def _is_one_samples_report(table: Table) -> bool:
    """Whether each row names something, and gives a few counts of it and one percentage."""
    texts = [c for c in range(table.width) if not table.numeric[c]]
    numeric = [c for c in range(table.width) if table.numeric[c]]
    values = [table.numbers(c) for c in numeric if not names_a_fact(table.titles[c])]
    is_named = any(map(table.is_distinct, texts)) and not linked_pair(table, texts)
    is_few = 0 < len(values) <= _MOST_MEASURES and len(set(map(len, values))) == 1
    if not (is_few and is_named) or (table.header and series_of(table.titles)):
        return False
    finite = np.nan_to_num(values, posinf=0, neginf=0).clip(0, 2**53)
    return has_one_row_of_proportions(sparse.csr_array(finite))


def _hides_edges(table: Table) -> bool:
    """Whether two columns of a narrow matrix link nodes, beside ids or times."""
    if table.width > _MOST_COLUMNS_AROUND_AN_EDGE or series_of(
        table.titles if table.header else []
    ):
        return False
    facts = [column for column in range(table.width) if names_no_count(table.titles[column])]
    others = [column for column in range(table.has_index, table.width) if column not in facts]
    numbers = [column for column in others if table.numeric[column]]
    if linked_pair(table, [column for column in others if column not in numbers]):
        return True
    if not table.numeric[0] and table.is_distinct(0):
        return False  # its rows have names
    if len(numbers) <= 3 and table.width - len(numbers) > table.has_index:
        return linked_pair(table, numbers) is not None
    is_sorted = any(never_falls(table.column(column)) for column in numbers)
    is_long = len(table.sample) > 2 * table.width and not table.has_index
    return is_sorted and is_long and linked_pair(table, numbers) is not None


def _layout_of_numbers(table: Table, kind: str | None) -> str | None:
    header, width = table.header, table.width - table.has_index
    if width > _MOST_NUMBERS_IN_AN_EDGE:
        return "matrix"
    if header and width > 2 and _third_names_an_edge_fact(header[-width:]):
        return "edges"
    is_n_by_n = table.is_complete and len(table.sample) == width
    if table.has_index:
        return None if is_row_numbering(table.column(0)) and not is_n_by_n else "matrix"
    if is_n_by_n:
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
    if table.has_index:
        is_edge_list = not table.numeric[1] and (n_numeric < 2 or not table.numeric[2])
        return "edges" if is_edge_list and n_numeric < _MOST_NUMBERS_IN_AN_EDGE else "matrix"
    if table.numeric[0] and table.numeric[1] and n_numeric >= _MOST_NUMBERS_IN_AN_EDGE - 1:
        names = table.numeric.index(False)
        if header and table.is_distinct(names) and names_an_identifier(header[names]):
            return "matrix"
        if n_numeric >= _MOST_NUMBERS_IN_AN_EDGE:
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
