"""Telling a header from a title and from a row of data."""

from nac_graph.errors import InputError
from nac_graph.readers.options import ReadOptions
from nac_graph.readers.tables.cells import is_number, is_word, name_pattern
from nac_graph.readers.tables.known import known_layout
from nac_graph.readers.tables.text import Row
from nac_graph.readers.tables.vocabulary import end_columns

MOST_TITLE_ROWS = 20


def column_cells(rows: list[Row], index: int) -> list[str]:
    return [row.cells[index] for row in rows if index < len(row.cells)]


def filled_length(cells: list[str]) -> int:
    """The number of cells, without the empty ones at the end."""
    return max((i + 1 for i, cell in enumerate(cells) if cell), default=0)


def header_cells(cells: list[str], width: int) -> list[str]:
    """R leaves out the header's cell above the row names."""
    cells = cells[: filled_length(cells)]
    if len(cells) == width - 1 and cells[0]:
        return ["", *cells]
    return cells[:width] + [""] * (width - len(cells))


def find_header(
    rows: list[Row], numeric: list[bool], options: ReadOptions
) -> tuple[int | None, int]:
    """The positions of the header, if there is one, and of the first row of data."""
    width, top, has_header = len(numeric), rows[:MOST_TITLE_ROWS], options.header
    named = {title for title in options.ends or () if not title.isdecimal()}
    if has_header is not False:
        for at, row in enumerate(top):
            is_known = len(row.cells) >= width and known_layout(row.cells)
            is_named = named and named.issubset(row.cells) and not at
            is_of_edges = _is_edge_header(row.cells, rows[at + 1 :], width)
            if is_known or is_named or is_of_edges or heads_its_own_rows(rows[at:]):
                return at, at + 1
            if any(numeric) and is_data(row.cells, rows[at + 1 :], numeric):
                break
    start = next((at for at, r in enumerate(top) if is_data(r.cells, rows[at + 1 :], numeric)), 0)
    if has_header is False:
        while start and filled_length(rows[start - 1].cells) == width:
            start -= 1
        return None, start
    if start and _can_head(rows[start - 1].cells, rows[start:], numeric):
        return start - 1, start
    # A row of units under the header is left among the data, where it is refused by its line.
    is_under_header = start > 1 and sum(map(bool, rows[start - 2].cells)) == width > 2
    if is_under_header and len(rows[start - 1].cells) == width:
        return start - 2, start - 1
    first = rows[start].cells
    has_empty_corner = not first[0] and all(column_cells(rows[start + 1 :], 0))
    return (start, start + 1) if has_header or has_empty_corner else (None, start)


def heads_its_own_rows(rows: list[Row]) -> bool:
    """Whether the first row names those below, as in an adjacency table with words for names."""
    names = column_cells(rows[1:], 0)
    return len(set(names)) > 2 and rows[0].cells[1:][: len(names)] == names and is_word(names[0])


def _is_edge_header(cells: list[str], below: list[Row], width: int) -> bool:
    ends = end_columns(cells)
    if ends is None or not width - 1 <= filled_length(cells) <= width:
        return False
    names = {cell for row in below if row.cells != cells for cell in row.cells[:width]}
    if filled_length(cells) < width and len(set(column_cells(below, 0))) < len(below):
        return False
    series = name_pattern(cells[ends[0]]) if len(cells[ends[0]]) > 1 else None
    in_series = series is not None and series in set(map(name_pattern, names))
    return not in_series and not any(cells[end] in names for end in ends)


def is_data(cells: list[str], below: list[Row], numeric: list[bool]) -> bool:
    """Whether the row has the shape of those below, with numbers where they have them."""
    if len(cells) < len(numeric) or any(cells[len(numeric) :]) or sum(map(bool, cells)) < 2:
        return False
    values = [cell for cell, is_numeric in zip(cells, numeric, strict=False) if is_numeric]
    words, numbers = sum(map(is_word, values)), sum(map(is_number, values))
    if numbers > words or not words:
        return True
    # A bad value in the first row of data must be refused, not skipped as a title.
    names = {cell for row in below if row.cells != cells for cell in row.cells[:2] if cell}
    if len(numeric) == 2:
        return not names.isdisjoint(cells)
    return cells[0] in names and filled_length(cells) == len(numeric)


def _can_head(cells: list[str], body: list[Row], numeric: list[bool]) -> bool:
    length, width = filled_length(cells), len(numeric)
    if length != width - 1 or not cells[0]:
        return length == width
    names = column_cells(body, 0)
    has_row_names = len(set(names)) >= 0.95 * len(names) and (numeric[0] or numeric[1] or width > 3)
    is_short_data = all(map(is_number, cells[1:length])) and len(set(cells[:length])) < length
    return length > 1 and has_row_names and not is_short_data


def commented_header(comment: Row, numeric: list[bool]) -> list[str] | None:
    """The header, if it is written as the last comment, as BIOM, SNAP and numpy do."""
    cells = comment.cells[: filled_length(comment.cells)]
    if (known := known_layout(cells)) and known.samples_in_columns:
        if len(cells) != len(numeric):
            raise InputError(
                f"The header on line {comment.line:,} has {len(cells):,} cells, but the rows have "
                f"{len(numeric):,}. Export the table again."
            )
        return cells
    first = cells[0].lstrip("#% ")
    cells = [first, *cells[1:]] if first or len(cells) == len(numeric) else cells[1:]
    if len(cells) != len(numeric) or not cells[0]:
        return None
    heads_a_matrix = len(cells) > 3 and all(numeric[1:]) and all(map(is_word, cells))
    return (
        cells if end_columns(cells) or known_layout(cells) or (heads_a_matrix and first) else None
    )


def check_one_header(above: Row, header: Row, width: int) -> None:
    """A title may hold a comma or two, but a row that fills a wider table is a header itself."""
    if width > 3 and width - 1 <= sum(map(bool, above.cells)) <= width:
        raise InputError(
            f"Lines {above.line:,} and {header.line:,} both look like headers. Remove the one that "
            "does not name the columns, or start it with #."
        )
