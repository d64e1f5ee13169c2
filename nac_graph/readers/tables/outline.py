"""Finding the title, the header and the first row of data, from a sample of rows."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import takewhile

import pandas as pd

from nac_graph._types import Array
from nac_graph.errors import InputError
from nac_graph.inputs.wording import counted, listed, quoted
from nac_graph.readers.options import ReadOptions
from nac_graph.readers.tables.cells import is_missing, is_number
from nac_graph.readers.tables.header import (
    MOST_TITLE_ROWS,
    check_one_header,
    column_cells,
    commented_header,
    filled_length,
    find_header,
    header_cells,
    heads_its_own_rows,
    is_data,
)
from nac_graph.readers.tables.known import known_layout
from nac_graph.readers.tables.text import Row, Text
from nac_graph.readers.tables.vocabulary import plain

_SAMPLE_ROWS = 1000
_SAMPLE_CELLS = 100_000
_ROWS_TO_TELL_TYPES = 50


@dataclass(frozen=True)
class Table:
    """What the top of a table shows."""

    text: Text
    header: list[str] | None  # one name for each column
    sample: list[Row]  # the first rows of data
    is_complete: bool  # whether `sample` holds every row
    numeric: list[bool]  # for each column, whether it holds numbers
    preamble: list[Row]  # the comments above the data

    @property
    def width(self) -> int:
        return len(self.numeric)

    @cached_property
    def titles(self) -> list[str]:
        """The header or, without one, the columns' numbers."""
        return self.header or [str(column + 1) for column in range(self.width)]

    @property
    def has_index(self) -> bool:
        """Whether the first column is the unnamed one that R and pandas add."""
        return self.header is not None and not self.header[0] and self.width > 2

    def place(self, title: str) -> int | None:
        """The column with this title, however it is spelled, or else with this number."""
        if title in self.titles:
            return self.titles.index(title)
        if plain(title) in (words := list(map(plain, self.titles))):
            return words.index(plain(title))
        return int(title) - 1 if title.isdecimal() and 1 <= int(title) <= self.width else None

    def find(self, title: str, option: str) -> int:
        if (column := self.place(title)) is None:
            raise InputError(
                f"There is no column {quoted(title)}. Choose {option}=... from "
                f"{listed(self.titles)}."
            )
        return column

    def find_all(self, titles: Sequence[str] | None, option: str) -> set[int]:
        return {self.find(title, option) for title in titles or ()}

    def column(self, index: int) -> list[str]:
        return column_cells(self.sample, index)

    def numbers(self, index: int) -> Array:
        """The column's cells, with NaN for those that are no number."""
        cells = [cell.replace(",", ".") for cell in self.column(index)]
        return pd.to_numeric(pd.Series(cells), errors="coerce").to_numpy(float)

    def is_distinct(self, index: int) -> bool:
        """Whether the column's cells are as good as all different, as row names are."""
        cells = self.column(index)
        return len(set(cells)) >= 0.95 * len(cells)

    def fit(self, row: Row, needed: int) -> list[str]:
        """The row's cells, after checking that it has those needed and no more than the table."""
        if len(row.cells) < needed or any(row.cells[self.width :]):
            raise InputError(
                f"Line {row.line:,} has {counted(len(row.cells), 'cell')}, but the table has "
                f"{self.width:,} columns. The file may be cut off; otherwise mend the line, start "
                "it with # if it is no data, or pass separator=.... For lists of neighbours, pass "
                "format='adjlist'."
            )
        return row.cells


def outline_table(text: Text, options: ReadOptions, notes: list[str]) -> Table:
    """Look at the top of the text and say where its parts are."""
    comments: list[Row] = []
    rows, is_complete = _sample(text, comments)
    is_triangle = len({len(row.cells) - at for at, row in enumerate(rows[1:])}) == 1
    if is_triangle and not text.least_width and heads_its_own_rows(rows):  # cut at the diagonal
        return outline_table(replace(text, least_width=len(rows[0].cells)), options, notes)
    wide_rows = [row for row in rows if sum(map(bool, row.cells)) > 1]
    if not wide_rows or 2 * len(wide_rows) < len(rows) - MOST_TITLE_ROWS:
        raise _no_table(rows)
    margin = min(next(i for i, cell in enumerate(row.cells) if cell) for row in wide_rows)
    titles = [row for row in rows if row.line < wide_rows[0].line]
    rows = [row._replace(cells=row.cells[margin:]) for row in rows[len(titles) :]]
    width = _width(rows)
    numeric = _numeric_columns(rows[len(rows) // 2 :], width)
    header_at, start = find_header(rows, numeric, options)
    titles += rows[: start if header_at is None else header_at]
    sample = rows[start:]
    if not sample:
        raise InputError(
            "The table has a header and no data. It may be cut off; if that row is data, pass "
            "header=False."
        )
    if header_at and text.separator != " ":
        check_one_header(rows[header_at - 1], rows[header_at], width)
    _note_titles(titles, sample, notes)
    preamble = [comment for comment in comments if comment.line < sample[0].line]
    header = None if header_at is None else header_cells(rows[header_at].cells, width)
    if preamble and options.header is not False:
        # Of several full rows, as `#NAME` above `#CLASS`, the names are the most varied.
        full = takewhile(lambda row: len(row.cells) == width and row.could_be_named, preamble[::-1])
        likeliest = max(full, key=lambda row: len(set(row.cells)), default=preamble[-1])
        commented = commented_header(likeliest, numeric)
        is_forced = options.header and is_data(header or [], sample, numeric)
        if commented and (header is None or is_forced or known_layout(commented)):
            header, sample = commented, rows[start if header_at is None else header_at :]
            preamble.remove(likeliest)
    numeric = _numeric_columns(sample, width)
    return Table(replace(text, margin=margin), header, sample, is_complete, numeric, preamble)


def _sample(text: Text, comments: list[Row]) -> tuple[list[Row], bool]:
    rows: list[Row] = []
    for row in text.rows(comments):
        rows.append(row)
        is_large = len(rows) > 2 * MOST_TITLE_ROWS and len(rows) * len(row.cells) > _SAMPLE_CELLS
        if len(rows) == _SAMPLE_ROWS or is_large:
            return rows, False
    return rows, True


def _no_table(rows: list[Row]) -> InputError:
    if not rows:
        return InputError(
            "The file holds only comments or empty cells. If its names start with # or %, pass "
            "comments=''."
        )
    return InputError(
        f"Line {rows[-1].line:,} ({quoted(max(rows[-1].cells))}) has one cell, but an edge list "
        "or a matrix needs at least two. If it has more, name what divides them with separator=...."
    )


def _width(rows: list[Row]) -> int:
    """The usual number of cells, without the columns at the right that are always empty."""
    lengths = Counter(len(row.cells) for row in reversed(rows) if len(row.cells) > 1)
    usual = lengths.most_common(1)[0][0]
    return max(2, *(filled_length(row.cells) for row in rows if len(row.cells) == usual))


def _numeric_columns(rows: list[Row], width: int) -> list[bool]:
    rows = rows[:: 1 + len(rows) // _ROWS_TO_TELL_TYPES]
    columns = ([c for c in column_cells(rows, at) if not is_missing(c)] for at in range(width))
    return [2 * sum(map(is_number, cells)) > len(cells) or not cells for cells in columns]


def _note_titles(titles: list[Row], sample: list[Row], notes: list[str]) -> None:
    names = set(column_cells(sample, 0)) | set(column_cells(sample, 1))
    for title in titles:
        cells = [cell for cell in title.cells if cell]
        shown = f"Line {title.line:,} ({quoted(' '.join(cells))})"
        looks_like_data = all(map(is_number, cells[1:])) and is_number(cells[0])
        if len(cells) > 1 and (looks_like_data or cells[0] in names):
            raise InputError(
                f"{shown} looks like data, but its cells do not match the rows below. Mend it, "
                "or start it with # if it is a title."
            )
        notes.append(f"{shown} was skipped as a title.")
