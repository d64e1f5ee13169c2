"""Which rows and columns of a wide table are names and annotation, and which are counts."""

from dataclasses import replace

from nac_graph.errors import InputError
from nac_graph.readers.messages import quoted
from nac_graph.readers.options import ReadOptions
from nac_graph.readers.tables.cells import is_plain_integer, is_row_numbering, is_word, name_pattern
from nac_graph.readers.tables.outline import Table
from nac_graph.readers.tables.vocabulary import (
    fixed_orientation,
    names_an_annotation,
    names_an_identifier,
)

_FEWEST_TO_SHOW_A_PATTERN = 4


def with_numeric_header(table: Table, options: ReadOptions, notes: list[str]) -> Table:
    """Recognise a header of numbers, such as years or node ids, which looks like a row of data."""
    if table.header is not None or options.header is False or len(table.sample) < 2:
        return table
    first, below = table.sample[0], table.sample[1:]
    corner, *numbers = cells = first.cells[: table.width]
    if len(set(numbers)) < len(numbers):
        return table
    names = [row.cells[0] for row in below]
    series = name_pattern(corner) if is_word(corner) else None
    if is_word(corner):
        is_corner = table.numeric[0] or names_an_identifier(corner)
        is_header = is_corner or numbers[: len(names)] == names
    else:
        is_square = table.is_complete and len(table.sample) == table.width
        is_header = _rises(cells) and is_row_numbering(cells) and not is_square
    if is_header:
        notes.append(
            f"Line {first.line:,} was read as the header. If it holds counts, pass header=False."
        )
        return replace(table, header=cells, sample=below)
    if _rises(numbers) and not (series and series in set(map(name_pattern, names))):
        raise InputError(
            f"Line {first.line:,} holds rising numbers, which could be column names or counts. "
            "Pass header=True or header=False."
        )
    return table


def has_row_names(table: Table, options: ReadOptions, notes: list[str]) -> bool:
    """Whether the first column names the rows. Numbers there may be ids, or counts."""
    if options.row_names is not None:
        return options.row_names
    header, cells = table.header, table.column(0)
    if not table.numeric[0] or (header and (not header[0] or header[1:][: len(cells)] == cells)):
        return True
    is_square = table.is_complete and len(cells) == table.width
    series = header and name_pattern(header[0])
    if header and series and series == name_pattern(header[1]):
        return False
    if header and names_an_identifier(header[0]) and not is_square:
        notes.append(
            f"Column {quoted(header[0])} was read as row names. If it holds counts, pass "
            "row_names=False."
        )
        return True
    is_distinct = len(set(cells)) == len(cells) and not is_square
    # Large counts are all different too, but then so are those in the next column.
    if is_distinct and (_rises(cells) or (header and not table.is_distinct(1))):
        raise InputError(
            "The first column holds numbers that could be row names or counts. Pass "
            "row_names=True or row_names=False."
        )
    if is_distinct and header:
        notes.append(
            f"Column {quoted(header[0])} was read as counts. If it names the rows, pass "
            "row_names=True."
        )
    return False


def count_columns(table: Table, named_rows: bool) -> slice:
    """The columns of counts: all but the names, and the annotation at either side."""
    start, stop = int(named_rows), table.width
    titles = table.header or [""] * table.width

    def is_annotation(column: int) -> bool:
        # Words such as `start` and `length` are also terms in documents, and names of nodes.
        is_known = names_an_annotation(titles[column]) and names_an_identifier(titles[0] or "id")
        is_known = is_known and titles[column] not in table.column(0)
        is_text = not table.numeric[column] and len(table.sample) > 1
        return named_rows and (is_text or is_known)

    if fixed_orientation(table.header) == "featureCounts":
        start = 6
    while start < stop and is_annotation(start):
        start += 1
    while start < stop and is_annotation(stop - 1):
        stop -= 1
    if start == stop:
        raise InputError("No column holds counts. If this is an edge list, pass layout='edges'.")
    return slice(start, stop)


def _rises(cells: list[str]) -> bool:
    if len(cells) < _FEWEST_TO_SHOW_A_PATTERN or not all(map(is_plain_integer, cells)):
        return False
    numbers = list(map(int, cells))
    return numbers == sorted(numbers)
