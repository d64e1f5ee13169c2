"""Adjacency tables and count tables, read a row at a time so that they are never dense."""

from typing import Any

import numpy as np
from scipy import sparse

from nac_graph._types import Array, Csr
from nac_graph.errors import InputError
from nac_graph.inputs.network import Network, Side
from nac_graph.readers.matrices import from_samples_in_columns
from nac_graph.readers.messages import counted, listed, quoted
from nac_graph.readers.options import ReadOptions
from nac_graph.readers.tables.adjacency import from_named_matrix
from nac_graph.readers.tables.cells import is_number, parse_number
from nac_graph.readers.tables.margins import count_columns, has_row_names, with_numeric_header
from nac_graph.readers.tables.outline import Table
from nac_graph.readers.tables.text import Row, comment_or_name
from nac_graph.readers.tables.vocabulary import fixed_orientation, plain

_TOTALS = ("total", "totals", "sum", "grandtotal", "all")
_MOST_SPELLINGS_KEPT = 100_000


def read_wide_table(table: Table, options: ReadOptions, notes: list[str]) -> Network:
    if options.weight is not None:
        raise InputError("A matrix's cells are its counts. Leave out weight=....")
    table = with_numeric_header(table, options, notes)
    named_rows = has_row_names(table, options, notes)
    counts = count_columns(table, named_rows)
    matrix, margins = _read_rows(table, counts, options, notes)
    titles = table.header or [str(column + 1) for column in range(table.width)]
    margin_titles = titles[: counts.start] + titles[counts.stop :]
    attributes = dict(zip(margin_titles[1:], margins[1:], strict=True))
    if attributes:
        notes.append(
            f"Set aside {counted(len(attributes), 'column')} of annotation: {listed(attributes)}."
        )
    rows = Side(margins[0], attributes) if named_rows else None
    columns = Side(table.header[counts]) if table.header else None
    matrix, rows = _without_total(matrix, rows, "row", notes)
    transposed, columns = _without_total(matrix.T, columns, "column", notes)
    if format_name := fixed_orientation(table.header):
        return from_samples_in_columns(transposed.T, rows, columns, format_name, options, notes)
    return from_named_matrix(transposed.T, rows, columns, options, notes)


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
    table: Table, counts: slice, options: ReadOptions, notes: list[str]
) -> tuple[Csr, list[list[str]]]:
    """The counts, and the cells of each of the other columns."""
    comments = list(table.preamble)
    margins, positions, values = [], [], []
    first_gap, has_zeros = None, False
    parser = _RowParser(table.text.separator)
    for row in table.text.rows(comments, table.sample[0]):
        cells = table.fit(row, counts.stop)
        if cells[: table.width] == table.header and not is_number(cells[counts.stop - 1]):
            continue  # files joined end to end repeat the header
        cells += [""] * (table.width - len(cells))
        margins.append(cells[: counts.start] + cells[counts.stop : table.width])
        numbers = parser.parse(cells[counts], row.line)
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
    shape = len(positions), counts.stop - counts.start
    matrix = sparse.csr_array((np.concatenate(values), np.concatenate(positions), starts), shape)
    return matrix, [list(column) for column in zip(*margins, strict=True)]


def _check_comments(comments: list[Row], table: Table, counts: slice) -> None:
    for row in comments:
        is_shaped = len(row.cells) == table.width and all(map(is_number, row.cells[counts]))
        if counts.start and is_shaped and row.could_be_named:
            raise comment_or_name(row)


def _without_total(
    matrix: Any, side: Side | None, noun: str, notes: list[str]
) -> tuple[Any, Side | None]:
    """Drop a last row that is called a total and is one."""
    if side is None or len(side.names) < 3 or plain(str(side.names[-1])) not in _TOTALS:
        return matrix, side
    if not np.allclose(matrix[:-1].sum(axis=0), matrix[-1:].sum(axis=0)):
        notes.append(f"The {noun} {quoted(side.names[-1])} was kept: it is not the others' sum.")
        return matrix, side
    notes.append(f"The {noun} {quoted(side.names[-1])} is the sum of the others, and was dropped.")
    attributes = {name: values[:-1] for name, values in side.attributes.items()}
    return matrix[:-1], Side(side.names[:-1], attributes)
