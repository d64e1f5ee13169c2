"""Which rows and columns of a wide table are names and annotation, and which are counts."""

import re
from dataclasses import replace
from itertools import chain, dropwhile, groupby

import numpy as np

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
from nac_graph.readers.tables.strays import FOR_FILES, find_strays, series_of
from nac_graph.readers.tables.vocabulary import (
    may_name_a_fact,
    names_a_fact,
    names_an_annotation,
    names_an_identifier,
    plain,
)

_FEWEST_TO_SHOW_A_PATTERN = 4
_REGION = re.compile(r"(chr|seq|contig)\w* (chrom)?start (chrom)?(end|stop)")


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


def _name_column(table: Table, options: ReadOptions, notes: list[str]) -> int | None:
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


def key_columns(table: Table, known: Known, options: ReadOptions, notes: list[str]) -> list[int]:
    """Those that name a row: one, a region's chromosome, start and end, or an index's levels."""
    is_free = options.names is None and options.row_names is not False
    if is_free and (known.n_keys > 1 or _is_of_regions(table, options)):
        return list(range(known.n_keys if known.n_keys > 1 else 3))
    return [] if (column := _name_column(table, options, notes)) is None else [column]


def _is_of_regions(table: Table, options: ReadOptions) -> bool:
    """Whether it starts as a BED file does."""
    is_titled = _REGION.fullmatch(" ".join(map(plain, table.titles[:3])))
    is_bed = is_titled or all(re.match(r"(?i)chr([\dXYM]|Un)", name) for name in table.column(0))
    if not is_bed or table.width < 5 or {*table.titles[1:3]} & {*(options.keep or ())}:
        return False
    return not table.is_distinct(0) and bool((table.numbers(1) < table.numbers(2)).all())


def count_columns(table: Table, keys: list[int], known: Known, options: ReadOptions) -> list[int]:
    """All but the names, the columns of text, and numbers that are no counts."""
    titles, asked = table.titles, options.keep or ()
    kept = {*asked, *(table.column(keys[0]) if keys else ())}  # a node may have any name
    own = set(map(table.place, known.defaults.get("ignore", ())))
    wanted = {column for column in own if column is not None and titles[column] in asked}
    ignored = {*map(table.place, options.ignore or ()), *keys} - wanted
    columns = [column for column in range(table.width) if column not in ignored]
    if known.counts:
        is_count = re.compile(known.counts, re.IGNORECASE).match
        return [column for column in columns if is_count(titles[column]) or titles[column] in kept]
    if keys and len(table.sample) > 1:
        columns = _between_texts(table, _without_positions(table, columns, kept), kept)
    if table.header is None:
        return columns
    names = [titles[column] for column in columns]
    strays = find_strays(names, lambda at: table.numbers(columns[at]), kept, FOR_FILES)
    return np.delete(columns, strays).tolist()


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
                f"A column of text parts {quoted(title)} from the counts. {FOR_FILES.either(title)}"
            )
    return found


def _rises(cells: list[str]) -> bool:
    if len(cells) < _FEWEST_TO_SHOW_A_PATTERN or not all(map(is_plain_integer, cells)):
        return False
    return len(set(cells)) == 1 or never_falls(cells)
