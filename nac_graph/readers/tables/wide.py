"""Adjacency tables and count tables, read a row at a time so that they are never dense."""

from collections.abc import Callable, Iterator
from operator import itemgetter
from typing import Any

import numpy as np
from scipy import sparse

from nac_graph._types import Array, Csr
from nac_graph.errors import InputError
from nac_graph.inputs.network import Network, Side
from nac_graph.inputs.remainder import METADATA, Remainder, part_of
from nac_graph.inputs.set_aside import SetAside
from nac_graph.inputs.wording import counted, listed, quoted
from nac_graph.readers.matrices import from_samples_in_columns
from nac_graph.readers.options import ReadOptions
from nac_graph.readers.tables.adjacency import from_named_matrix
from nac_graph.readers.tables.cells import is_number, parse_number
from nac_graph.readers.tables.known import Known
from nac_graph.readers.tables.layout import one_sample
from nac_graph.readers.tables.margins import count_columns, key_columns, with_numeric_header
from nac_graph.readers.tables.outline import Table
from nac_graph.readers.tables.strays import FOR_FILES
from nac_graph.readers.tables.summaries import without_summaries
from nac_graph.readers.tables.text import Row, comment_or_name

_MOST_SPELLINGS_KEPT = 100_000
_REMEDIES = {
    "asked": "To undo that, leave out ignore=....",
    "text": "To name the rows by {0!r}, pass names={0!r}.",
    METADATA: FOR_FILES.to_count,
}


def read_wide_table(table: Table, known: Known, options: ReadOptions, notes: list[str]) -> Network:
    if options.weight is not None:
        raise InputError("A matrix's cells are its counts. Leave out weight=....")
    table = with_numeric_header(table, options, notes)
    keys = key_columns(table, known, options, notes)
    counts, titles = count_columns(table, keys, known, options), table.titles
    aside = sorted(set(range(table.width)) - {*counts, *keys})
    if len(counts) < 2:
        others = listed(titles[column] for column in aside)
        remedy = f" If this is an edge list, pass layout='edges'. To count one of {others}, "
        what = (
            "One column holds counts, as of a single sample" if counts else "No column holds counts"
        )
        raise one_sample(what, f"{remedy}pass keep=...." if aside else "")
    matrix, margins, is_triangle = _read_rows(table, counts, [*keys, *aside], options, notes)
    notes += _on_columns_aside(table, aside, known, options)
    names: Any = margins[keys[0]] if keys else range(matrix.shape[0])
    if len(keys) > 1:
        form = "_".join(["{}"] * len(keys)) if known.n_keys > 1 else "{}:{}-{}"
        names = list(map(form.format, *(margins[key] for key in keys)))
        notes.append(f"The columns {listed(titles[key] for key in keys)} together name the rows.")
    described = [*keys, *aside] if len(keys) > 1 else aside
    rows = Side(names, {titles[column]: margins[column] for column in described})
    matrix, rows = _wanted_rows(matrix, rows, table, options, notes)
    rest = Remainder(matrix, (rows, Side([titles[at] for at in counts])), FOR_FILES.to_count, notes)
    matrix, rows, columns = without_summaries(rest, options.keep or (), FOR_FILES, notes)
    is_numbered = isinstance(rows.names, range) and not rows.attributes
    named = None if is_numbered else rows, columns if table.header else None
    if known.samples_in_columns:
        return from_samples_in_columns(matrix, *named, known.name, options, notes)
    if is_triangle and options.kind is None and matrix.shape[0] == matrix.shape[1]:
        matrix = matrix + matrix.T
        notes.append("Only one triangle is filled in, so the graph is undirected.")
    return from_named_matrix(matrix, *named, options, notes)


def _on_columns_aside(
    table: Table, aside: list[int], known: Known, options: ReadOptions
) -> Iterator[SetAside]:
    asked = set(map(table.place, {*(options.ignore or ())} - {*known.defaults.get("ignore", ())}))
    sorts = [METADATA if is_numeric else "text" for is_numeric in table.numeric]
    for reason, remedy in _REMEDIES.items():
        places = (at for at in aside if reason == ("asked" if at in asked else sorts[at]))
        if titles := [table.titles[at] for at in places]:
            yield SetAside.of("column", titles, reason, remedy.format(titles[0]))


def _wanted_rows(
    matrix: Csr, rows: Side, table: Table, options: ReadOptions, notes: list[str]
) -> tuple[Csr, Side]:
    ignored = {title for title in options.ignore or () if table.place(title) is None}
    asked = {title for title in options.keep or () if title not in table.titles}
    for option, names in (("ignore", ignored), ("keep", asked)):
        if strangers := sorted(names.difference(map(str, rows.names))):
            raise InputError(
                f"There is no column or row {quoted(strangers[0])}. Choose {option}=... from "
                f"{listed(table.titles)}."
            )
    if not ignored:
        return matrix, rows
    notes.append(SetAside.of("row", sorted(ignored), "asked", _REMEDIES["asked"]))
    places = np.flatnonzero([str(name) not in ignored for name in rows.names])
    return matrix[places], part_of(rows, places)


class _RowParser(dict[str, float]):
    """Counts repeat, so each spelling is parsed once and then looked up."""

    def __init__(self, separator: str, gaps: tuple[str, ...]) -> None:
        self._separator, self._gaps, self._line = separator, gaps, 0

    def parse(self, cells: list[str], line: int) -> Array:
        """The numbers, with NaN for each cell that is one of the `gaps`."""
        self._line = line
        if len(self) > _MOST_SPELLINGS_KEPT:
            self.clear()
        return np.fromiter(map(self.__getitem__, cells), np.float64, len(cells))

    def __missing__(self, cell: str) -> float:
        is_gap = cell in self._gaps
        self[cell] = np.nan if is_gap else parse_number(cell, self._line, self._separator)
        return self[cell]


def _read_rows(
    table: Table, counts: list[int], others: list[int], options: ReadOptions, notes: list[str]
) -> tuple[Csr, dict[int, list[str]], bool]:
    """The counts, the cells of each of the other columns, and whether one triangle is blank."""
    comments = list(table.preamble)
    margins: dict[int, list[str]] = {column: [] for column in others}
    positions, values, pick = [], list[Array](), _picker(counts)
    first_gap, has_zeros = None, False
    # An adjacency table may leave out its diagonal, and all that is below or above it.
    # Each pattern says whether the cells left of the diagonal are blank, and those right of it.
    is_adjacency = table.titles[1:][: len(table.sample)] == table.column(0)
    patterns = {(False, False), (True, False), (False, True)} if is_adjacency else set()
    parser = _RowParser(table.text.separator, ("", "NA", "-") if is_adjacency else ("",))
    for row in table.text.rows(comments, table.sample[0]):
        cells = table.fit(row, counts[-1] + 1)
        if cells[: table.width] == table.header and not is_number(cells[counts[-1]]):
            continue  # files joined end to end repeat the header
        cells += [""] * (table.width - len(cells))
        for column in others:
            margins[column].append(cells[column])
        numbers = parser.parse(pick(cells), row.line)
        is_gap = np.isnan(numbers)
        diagonal = len(values)
        left, right = is_gap[:diagonal], is_gap[diagonal + 1 :]
        patterns = {(a, b) for a, b in patterns if (left == a).all() and (right == b).all()}
        filled = np.flatnonzero((numbers != 0) & ~is_gap)
        positions.append(filled.astype(np.int32))
        values.append(numbers[filled])
        first_gap = first_gap or (row.line if is_gap.any() else None)
        has_zeros = has_zeros or not numbers.all()
    if first_gap and not patterns and (has_zeros or parser.keys() & {"NA", "-"}):
        raise InputError(
            f"Line {first_gap:,} has an empty cell or a missing value, and nothing shows that it "
            "means 0. Write a number there (0 for none), or remove the line."
        )
    if first_gap:
        notes.append("Empty cells were read as 0.")
    if options.comments is None:
        _check_comments(comments, table, counts)
    if comments:
        notes.append(f"Skipped {counted(len(comments), 'comment line')}.")
    starts = np.cumsum([0, *map(len, positions)])
    shape = len(positions), len(counts)
    matrix = sparse.csr_array((np.concatenate(values), np.concatenate(positions), starts), shape)
    return matrix, margins, any(map(any, patterns))


def _picker(columns: list[int]) -> Callable[[list[str]], Any]:
    """At least two columns' cells from a row. A slice is several times quicker."""
    is_run = columns[-1] - columns[0] == len(columns) - 1
    return itemgetter(slice(columns[0], columns[-1] + 1)) if is_run else itemgetter(*columns)


def _check_comments(comments: list[Row], table: Table, counts: list[int]) -> None:
    for row in comments:
        is_shaped = len(row.cells) == table.width and counts[0] and row.could_be_named
        if is_shaped and all(is_number(row.cells[column]) for column in counts):
            raise comment_or_name(row)
