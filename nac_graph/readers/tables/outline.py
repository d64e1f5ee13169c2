"""Finding the title, the header and the first row of data, from a sample of rows."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace

from nac_graph.errors import InputError
from nac_graph.readers.messages import counted, quoted
from nac_graph.readers.options import ReadOptions
from nac_graph.readers.tables.cells import is_missing, is_number, is_word, name_pattern
from nac_graph.readers.tables.text import Row, Text
from nac_graph.readers.tables.vocabulary import end_columns, fixed_orientation

_SAMPLE_ROWS = 1000
_SAMPLE_CELLS = 100_000
_MOST_TITLE_ROWS = 20
_ROWS_TO_TELL_TYPES = 50


@dataclass(frozen=True)
class Table:
    """What the top of a table shows.

    Attributes:
        header: One name for each column, or None.
        sample: The first rows of data.
        is_complete: Whether `sample` holds every row.
        numeric: For each column, whether it holds numbers.
        preamble: The comments above the data.
    """

    text: Text
    header: list[str] | None
    sample: list[Row]
    is_complete: bool
    numeric: list[bool]
    preamble: list[Row]

    @property
    def width(self) -> int:
        """The number of columns."""
        return len(self.numeric)

    def column(self, index: int) -> list[str]:
        """The sampled cells of one column."""
        return _column(self.sample, index)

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
                "it with # if it is no data, or pass separator=...."
            )
        return row.cells


def outline_table(text: Text, options: ReadOptions, notes: list[str]) -> Table:
    """Look at the top of the text and say where its parts are."""
    comments: list[Row] = []
    rows, is_complete = _sample(text, comments)
    wide_rows = [row for row in rows if sum(map(bool, row.cells)) > 1]
    if not wide_rows or 2 * len(wide_rows) < len(rows) - _MOST_TITLE_ROWS:
        raise _no_table(rows)
    margin = min(next(i for i, cell in enumerate(row.cells) if cell) for row in wide_rows)
    titles = [row for row in rows if row.line < wide_rows[0].line]
    rows = [row._replace(cells=row.cells[margin:]) for row in rows[len(titles) :]]
    width = _width(rows)
    numeric = _numeric_columns(rows[len(rows) // 2 :], width)
    header_at, start = _find_header(rows, numeric, options.header)
    titles += rows[: start if header_at is None else header_at]
    sample = rows[start:]
    if not sample:
        raise InputError(
            "The table has a header and no data. It may be cut off; if that row is data, pass "
            "header=False."
        )
    _note_titles(titles, sample, notes)
    preamble = [comment for comment in comments if comment.line < sample[0].line]
    header = None if header_at is None else _header_cells(rows[header_at].cells, width)
    if preamble and options.header is not False and (header is None or options.header):
        commented = _commented_header(preamble[-1], numeric)
        if commented and (header is None or fixed_orientation(commented)):
            header, sample = commented, rows[start if header_at is None else header_at :]
            preamble.pop()
    numeric = _numeric_columns(sample, width)
    return Table(replace(text, margin=margin), header, sample, is_complete, numeric, preamble)


def _sample(text: Text, comments: list[Row]) -> tuple[list[Row], bool]:
    rows: list[Row] = []
    for row in text.rows(comments):
        rows.append(row)
        is_large = len(rows) > 2 * _MOST_TITLE_ROWS and len(rows) * len(row.cells) > _SAMPLE_CELLS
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


def _column(rows: list[Row], index: int) -> list[str]:
    return [row.cells[index] for row in rows if index < len(row.cells)]


def _filled_length(cells: list[str]) -> int:
    return max((i + 1 for i, cell in enumerate(cells) if cell), default=0)


def _width(rows: list[Row]) -> int:
    """The usual number of cells, without the columns at the right that are always empty."""
    lengths = Counter(len(row.cells) for row in reversed(rows) if len(row.cells) > 1)
    usual = lengths.most_common(1)[0][0]
    return max(2, *(_filled_length(row.cells) for row in rows if len(row.cells) == usual))


def _numeric_columns(rows: list[Row], width: int) -> list[bool]:
    rows = rows[:: 1 + len(rows) // _ROWS_TO_TELL_TYPES]
    columns = ([c for c in _column(rows, index) if not is_missing(c)] for index in range(width))
    return [2 * sum(map(is_number, cells)) > len(cells) or not cells for cells in columns]


def _header_cells(cells: list[str], width: int) -> list[str]:
    """R leaves out the header's cell above the row names."""
    cells = cells[: _filled_length(cells)]
    if len(cells) == width - 1 and cells[0]:
        return ["", *cells]
    return cells + [""] * (width - len(cells))


def _find_header(
    rows: list[Row], numeric: list[bool], has_header: bool | None
) -> tuple[int | None, int]:
    """The positions of the header, if there is one, and of the first row of data."""
    width = len(numeric)
    top = rows[:_MOST_TITLE_ROWS]
    if has_header is not False:
        for at, row in enumerate(top):
            if _is_edge_header(row.cells, rows[at + 1 :], width):
                return at, at + 1
            if any(numeric) and _is_data(row.cells, rows[at + 1 :], numeric):
                break
    start = next((at for at, r in enumerate(top) if _is_data(r.cells, rows[at + 1 :], numeric)), 0)
    if has_header is False:
        while start and _filled_length(rows[start - 1].cells) == width:
            start -= 1
        return None, start
    if start and _can_head(rows[start - 1].cells, rows[start:], numeric):
        return start - 1, start
    first = rows[start].cells
    has_empty_corner = not first[0] and all(_column(rows[start + 1 :], 0))
    return (start, start + 1) if has_header or has_empty_corner else (None, start)


def _is_edge_header(cells: list[str], below: list[Row], width: int) -> bool:
    ends = end_columns(cells)
    if ends is None or not width - 1 <= _filled_length(cells) <= width:
        return False
    names = {cell for row in below if row.cells != cells for cell in row.cells[:width]}
    if _filled_length(cells) < width and len(set(_column(below, 0))) < len(below):
        return False
    series = name_pattern(cells[ends[0]]) if len(cells[ends[0]]) > 1 else None
    in_series = series is not None and series in set(map(name_pattern, names))
    return not in_series and not any(cells[end] in names for end in ends)


def _is_data(cells: list[str], below: list[Row], numeric: list[bool]) -> bool:
    if len(cells) < len(numeric) or any(cells[len(numeric) :]) or sum(map(bool, cells)) < 2:
        return False
    values = [cell for cell, is_numeric in zip(cells, numeric, strict=False) if is_numeric]
    words, numbers = sum(map(is_word, values)), sum(map(is_number, values))
    if numbers > words or not words:
        return True
    # A bad value in the first row of data must be refused, not skipped as a title.
    return cells[0] in {row.cells[0] for row in below if row.cells != cells and row.cells[0]}


def _can_head(cells: list[str], body: list[Row], numeric: list[bool]) -> bool:
    length, width = _filled_length(cells), len(numeric)
    if length != width - 1 or not cells[0]:
        return length == width
    names = _column(body, 0)
    has_row_names = len(set(names)) >= 0.95 * len(names) and (numeric[0] or numeric[1] or width > 3)
    is_short_data = all(map(is_number, cells[1:length])) and len(set(cells[:length])) < length
    return length > 1 and has_row_names and not is_short_data


def _commented_header(comment: Row, numeric: list[bool]) -> list[str] | None:
    """The header, if it is written as the last comment, as BIOM, SNAP and numpy do."""
    cells = comment.cells[: _filled_length(comment.cells)]
    if fixed_orientation(cells) and len(cells) == len(numeric):
        return cells
    first = cells[0].lstrip("#% ")
    cells = [first, *cells[1:]] if first or len(cells) == len(numeric) else cells[1:]
    if len(cells) != len(numeric) or not cells[0]:
        return None
    heads_a_matrix = len(cells) > 3 and all(numeric[1:]) and all(map(is_word, cells))
    return cells if end_columns(cells) or (heads_a_matrix and first) else None


def _note_titles(titles: list[Row], sample: list[Row], notes: list[str]) -> None:
    names = set(_column(sample, 0)) | set(_column(sample, 1))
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
