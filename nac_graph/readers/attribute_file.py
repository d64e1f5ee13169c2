"""A file with a row for each node, and a column for each of its attributes."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from nac_graph.errors import InputError
from nac_graph.inputs.matching import Readings, of_numbered_rows
from nac_graph.inputs.network import Side
from nac_graph.readers.label_columns import names_and_others
from nac_graph.readers.label_file import Request, cells_by_name, rows_of, spelled_names

_UNKNOWN = {"", "NA", "N/A", "NaN", "nan", "<NA>"}  # as R, spreadsheets and pandas write it


def read_attribute_file(
    source: str, side: Side, warn: Callable[[str], object]
) -> dict[str, Readings]:
    """By title, a value for each name on `side`, and None where the file has none."""
    try:
        return _read(Path(os.path.expanduser(source)), side, Request(warn, warn))
    except InputError as error:
        raise InputError(f"{source}: {error}") from error
    except OSError as error:
        raise InputError(f"{source}: It cannot be read ({error.strerror}). Check it.") from error


def _read(path: Path, side: Side, request: Request) -> dict[str, Readings]:
    rows, n_names = rows_of(path, request)[0], len(side.names)
    if len(rows) < 2:
        raise InputError("It holds no attributes. Give a header, and then a row for each node.")
    if max(map(len, rows)) == 1:
        if len(rows) != n_names + 1:
            raise InputError(
                f"It has {len(rows) - 1:,} values under its header, but there are {n_names:,} "
                "nodes or rows. Give one for each, in order, or put the names in a first column."
            )
        return {rows[0][0]: Readings(None, _typed([row[0] for row in rows[1:]]))}
    names = spelled_names(side, rows)
    ids, columns = names_and_others(rows, set(names))
    found, quiet = {}, Request(lambda _: None, lambda _: None)
    for number, (title, cells) in enumerate(each for each in columns if not each.is_numbering):
        title = title or f"column {number + 2}"
        if title in found:
            raise InputError(f"Two of its columns are called {title!r}. Rename one.")
        if ids.is_numbering and len(cells) == n_names:
            found[title] = of_numbered_rows(ids.cells, _typed(cells), side)
        else:
            pairs = list(zip(ids.cells, cells, strict=True))
            cells = cells_by_name(pairs, names, path, quiet if number else request)
            found[title] = Readings(_typed(cells), None)
    return found


def _typed(cells: list[str]) -> list[Any]:
    """Numbers if all that are known are, and otherwise text."""
    try:
        return [None if cell in _UNKNOWN else float(cell) for cell in cells]
    except ValueError:
        return [None if cell in _UNKNOWN else cell for cell in cells]
