"""Adjacency tables and count tables, read a row at a time so that they are never dense."""

from collections.abc import Callable
from operator import itemgetter
from typing import Any

import numpy as np
from scipy import sparse

from nac_graph._types import Array, Csr
from nac_graph.errors import InputError
from nac_graph.inputs.network import Network, Side
from nac_graph.inputs.wording import counted, listed, quoted
from nac_graph.readers.matrices import from_samples_in_columns
from nac_graph.readers.options import ReadOptions
from nac_graph.readers.tables.adjacency import from_named_matrix
from nac_graph.readers.tables.cells import is_number, parse_number
from nac_graph.readers.tables.known import Known
from nac_graph.readers.tables.layout import one_sample
from nac_graph.readers.tables.margins import (
    count_columns,
    how_to_settle,
    name_column,
    with_numeric_header,
)
from nac_graph.readers.tables.outline import Table
from nac_graph.readers.tables.summaries import part_of, without_summaries
from nac_graph.readers.tables.text import Row, comment_or_name
from nac_graph.readers.variables import chosen

_MOST_SPELLINGS_KEPT = 100_000


def read_wide_table(table: Table, known: Known, options: ReadOptions, notes: list[str]) -> Network:
    if options.weight is not None:
        raise InputError("A matrix's cells are its counts. Leave out weight=....")
    table = with_numeric_header(table, options, notes)
    names = name_column(table, options, notes)
    counts = count_columns(table, names, known, options)
    others = sorted(set(range(table.width)) - set(counts))
    aside = [table.titles[column] for column in others if column != names]
    if len(counts) < 2:
        remedy = f" If this is an edge list, pass layout='edges'. To count one of {listed(aside)}, "
        what = (
            "One column holds counts, as of a single sample" if counts else "No column holds counts"
        )
        raise one_sample(what, f"{remedy}pass keep=...." if aside else "")
    matrix, margins = _read_rows(table, counts, others, options, notes)
    attributes = {table.titles[column]: margins[column] for column in others if column != names}
    if aside:
        notes.append(f"Set aside {counted(len(aside), 'column')} of annotation: {listed(aside)}.")
    rows: Side | None = Side(
        range(matrix.shape[0]) if names is None else margins[names], attributes
    )
    matrix, rows = _wanted_rows(matrix, rows, table, known, options)
    columns = Side([table.titles[column] for column in counts]) if table.header else None
    sides = None if names is None and not attributes else rows, columns
    matrix, rows, columns = without_summaries(
        matrix, sides, options.keep or (), how_to_settle, notes
    )
    if known.samples_in_columns:
        return from_samples_in_columns(matrix, rows, columns, known.name, options, notes)
    return from_named_matrix(matrix, rows, columns, options, notes)


def _wanted_rows(
    matrix: Csr, rows: Any, table: Table, known: Known, options: ReadOptions
) -> tuple[Csr, Side]:
    ignored = {title for title in options.ignore or () if table.place(title) is None}
    asked = {title for title in options.keep or () if title not in table.titles}
    for option, names in (("ignore", ignored), ("keep", asked)):
        if strangers := sorted(names.difference(rows.names)):
            raise InputError(
                f"There is no column or row {quoted(strangers[0])}. Choose {option}=... from "
                f"{listed(table.titles)}."
            )
    is_wanted = np.array([name not in ignored for name in rows.names])
    if known.levels:
        levels = rows.attributes[table.titles[table.find(known.levels, "variable")]]
        is_wanted &= np.array(levels) == chosen(levels, options.variable, "tables")
    places = np.flatnonzero(is_wanted)
    return (matrix, rows) if is_wanted.all() else (matrix[places], part_of(rows, places))


class _RowParser(dict[str, float]):
    """Counts repeat, so each spelling is parsed once and then looked up."""

    def __init__(self, separator: str) -> None:
        self._separator, self._line = separator, 0

    def parse(self, cells: list[str], line: int) -> Array:
        """The numbers, with NaN for each empty cell."""
        self._line = line
        if len(self) > _MOST_SPELLINGS_KEPT:
            self.clear()
        return np.fromiter(map(self.__getitem__, cells), np.float64, len(cells))

    def __missing__(self, cell: str) -> float:
        self[cell] = parse_number(cell, self._line, self._separator) if cell else np.nan
        return self[cell]


def _read_rows(
    table: Table, counts: list[int], others: list[int], options: ReadOptions, notes: list[str]
) -> tuple[Csr, dict[int, list[str]]]:
    """The counts, and the cells of each of the other columns."""
    comments = list(table.preamble)
    margins: dict[int, list[str]] = {column: [] for column in others}
    positions, values, pick = [], [], _picker(counts)
    first_gap, has_zeros = None, False
    parser = _RowParser(table.text.separator)
    for row in table.text.rows(comments, table.sample[0]):
        cells = table.fit(row, counts[-1] + 1)
        if cells[: table.width] == table.header and not is_number(cells[counts[-1]]):
            continue  # files joined end to end repeat the header
        cells += [""] * (table.width - len(cells))
        for column in others:
            margins[column].append(cells[column])
        numbers = parser.parse(pick(cells), row.line)
        is_gap = np.isnan(numbers)
        filled = np.flatnonzero((numbers != 0) & ~is_gap)
        positions.append(filled.astype(np.int32))
        values.append(numbers[filled])
        first_gap = first_gap or (row.line if is_gap.any() else None)
        has_zeros = has_zeros or not numbers.all()
    if first_gap and has_zeros:
        raise InputError(
            f"Line {first_gap:,} has an empty cell, though zeros are written out elsewhere, so its "
            "count is unknown. Write a number there (0 for none), or remove the line."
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
    return matrix, margins


def _picker(columns: list[int]) -> Callable[[list[str]], Any]:
    """At least two columns' cells from a row. A slice is several times quicker."""
    is_run = columns[-1] - columns[0] == len(columns) - 1
    return itemgetter(slice(columns[0], columns[-1] + 1)) if is_run else itemgetter(*columns)


def _check_comments(comments: list[Row], table: Table, counts: list[int]) -> None:
    for row in comments:
        is_shaped = len(row.cells) == table.width and counts[0] and row.could_be_named
        if is_shaped and all(is_number(row.cells[column]) for column in counts):
            raise comment_or_name(row)
