"""Which rows and columns of a wide table are names and annotation, and which are counts."""

import re
from dataclasses import replace
from itertools import chain, dropwhile, groupby

import numpy as np
import pandas as pd

from nac_graph._types import Array
from nac_graph.errors import InputError
from nac_graph.inputs.wording import quoted
from nac_graph.readers.options import ReadOptions
from nac_graph.readers.tables.cells import (
    is_plain_integer,
    is_row_numbering,
    is_word,
    name_pattern,
    never_falls,
)
from nac_graph.readers.tables.known import Known
from nac_graph.readers.tables.outline import Table
from nac_graph.readers.tables.strays import find_strays, series_of
from nac_graph.readers.tables.vocabulary import (
    may_name_a_fact,
    names_a_fact,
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
        is_n_by_n = table.is_complete and len(table.sample) == table.width
        is_header = _rises(cells) and is_row_numbering(cells) and not is_n_by_n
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


def name_column(table: Table, options: ReadOptions, notes: list[str]) -> int | None:
    """The column that names the rows, if one does."""
    if options.names is not None:
        return table.find(options.names, "names")
    if options.row_names is not None:
        return 0 if options.row_names else None
    title = table.titles[0]
    if table.numeric[0] and title and not names_an_identifier(title) and not all(table.numeric):
        texts = [column for column in range(table.width) if not table.numeric[column]]
        texts = [column for column in texts if table.is_distinct(column)]
        for column in texts:
            if names_an_identifier(table.titles[column]) and not never_falls(table.column(0)):
                notes.append(f"Column {quoted(table.titles[column])} was read as row names.")
                return column
    return 0 if _starts_with_names(table, notes) else None


def _starts_with_names(table: Table, notes: list[str]) -> bool:
    """Numbers in the first column may be ids, or counts."""
    header, cells = table.header, table.column(0)
    if not table.numeric[0] or (header and (not header[0] or header[1:][: len(cells)] == cells)):
        return True
    is_n_by_n = table.is_complete and len(cells) == table.width
    series = header and name_pattern(header[0])
    if header and series and series == name_pattern(header[1]):
        return False
    if header and names_an_identifier(header[0]) and not is_n_by_n:
        notes.append(
            f"Column {quoted(header[0])} was read as row names. If it holds counts, pass "
            "row_names=False."
        )
        return True
    is_distinct = len(set(cells)) == len(cells) and not is_n_by_n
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


def count_columns(table: Table, names: int | None, known: Known, options: ReadOptions) -> list[int]:
    """All but the names, the columns of text, and numbers that are no counts."""
    titles, rows = table.titles, set(() if names is None else table.column(names))
    ignored = set(map(table.place, options.ignore or ()))
    kept = {*(options.keep or ()), *rows}  # a node may have any name
    columns = [column for column in range(table.width) if column != names and column not in ignored]
    if known.counts:
        is_count = re.compile(known.counts, re.IGNORECASE).match
        return [column for column in columns if is_count(titles[column]) or titles[column] in kept]
    if names is not None and len(table.sample) > 1:
        columns = _between_texts(table, _without_positions(table, columns, kept), kept)
    if table.header is None:
        return columns

    def values(place: int) -> Array:
        cells = (cell.replace(",", ".") for cell in table.column(columns[place]))
        return pd.to_numeric(pd.Series(list(cells)), errors="coerce").to_numpy(float)

    strays = find_strays([titles[column] for column in columns], values, kept, how_to_settle)
    return np.delete(columns, strays).tolist()


def how_to_settle(title: str) -> str:
    return f"Pass ignore={title!r} to leave it out, or keep={title!r} to count it."


def _without_positions(table: Table, columns: list[int], kept: set[str]) -> list[int]:
    """A gene's start, end and length, at either side of a table whose rows are called ids."""

    def is_annotation(column: int) -> bool:
        title = table.titles[column]
        is_known = names_an_annotation(title) and names_an_identifier(table.titles[0] or "id")
        return not table.numeric[column] or (is_known and title not in kept)

    return list(dropwhile(is_annotation, list(dropwhile(is_annotation, columns))[::-1]))[::-1]


def _between_texts(table: Table, columns: list[int], kept: set[str]) -> list[int]:
    """The longest run of numbers. Those beyond a column of text must be like them, or be facts."""
    titles = table.titles
    runs = [
        list(run) for is_numeric, run in groupby(columns, table.numeric.__getitem__) if is_numeric
    ]
    longest_run: list[int] = max(runs, key=len, default=[])
    longest = set(longest_run)
    series, found = series_of([titles[column] for column in longest]), []
    for column in chain(*runs):
        title = titles[column]
        if column in longest or title in kept or (series and name_pattern(title) == series):
            found.append(column)
        elif not (names_a_fact(title) or may_name_a_fact(title)):
            raise InputError(
                f"A column of text parts {quoted(title)} from the counts. {how_to_settle(title)}"
            )
    return found


def _rises(cells: list[str]) -> bool:
    if len(cells) < _FEWEST_TO_SHOW_A_PATTERN or not all(map(is_plain_integer, cells)):
        return False
    return len(set(cells)) == 1 or never_falls(cells)
