"""A file with a label for each node, such as a partition or each row's batch."""

import csv
import io
import os
import re
from collections.abc import Callable, Hashable
from contextlib import suppress
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

from nac_graph.errors import InputError, NotTextError
from nac_graph.inputs.matching import Readings, as_text, of_numbered_rows
from nac_graph.inputs.network import Side
from nac_graph.inputs.wording import counted, listed, quoted
from nac_graph.readers.label_columns import names_and_labels
from nac_graph.readers.options import ReadOptions
from nac_graph.readers.source import read_bytes, read_text
from nac_graph.readers.tables.text import Text

ONE_SIDE, TWO_SIDES = "node,label", "axis,name,label"  # the headers of the files that we write
_OWN_STARTS = tuple(f"{header}\n".encode() for header in (ONE_SIDE, TWO_SIDES))
_LABEL_TITLES = ("modularity_class", "label", "labels", "community", "cluster", "group", "class")
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,17}")
# Apostrophes in front count too, so that the names `=a` and `'=a` stay apart.
_FORMULA = re.compile(r"['\s]*[=+\-@\uff1d\uff0b\uff0d\uff20]|'*[\t\r\n]")
_NUMBER = re.compile(r"-([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")


class Request(NamedTuple):
    """Who hears what was assumed and what is doubtful, and the titles that mark the labels."""

    tell: Callable[[str], object]
    warn: Callable[[str], object]
    titles: tuple[str, ...] = _LABEL_TITLES
    column: str | None = None  # the title that the user named
    how_to_name: str = "--label-column"  # the way to name one


def neutralised(name: Hashable) -> str:
    """The name, behind an apostrophe if a spreadsheet would run it as a formula."""
    text = str(name)
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text


_SPELLINGS = neutralised, str, as_text, lambda name: f"{name}.0"  # pandas makes floats of ids


def _restored(cell: str) -> str:
    return cell[1:] if neutralised(cell[1:]) == cell else cell


def read_labels(source: str, side: Side, axis: str, request: Request) -> list[Hashable] | Readings:
    """A label for each name on `side`, and None where the file has none.

    If its rows are only numbered, what the numbers mean is left to the rule for all labels.
    """
    try:
        labels, numbers = _labels(Path(os.path.expanduser(source)), side, axis, request)
    except InputError as error:
        raise InputError(f"{source}: {error}") from error
    except OSError as error:
        raise InputError(f"{source}: It cannot be read ({error.strerror}). Check it.") from error
    if "NA" in labels:
        request.warn(f"{source}: 'NA' was taken as a label like any other.")
    typed = int if all(not label or _INTEGER.fullmatch(label) for label in labels) else _restored
    values: list[Hashable] = [typed(label) if label else None for label in labels]
    return of_numbered_rows(numbers, values, side) if numbers else values


def _labels(path: Path, side: Side, axis: str, request: Request) -> tuple[list[str], list[str]]:
    """One label for each name, and "" where the file has none; and any numbers of its rows."""
    rows, separator = rows_of(path, request)
    if not rows:
        raise InputError("It holds no labels. Give one on each line.")
    if rows[0] == TWO_SIDES.split(","):
        rows = [ONE_SIDE.split(","), *(row[1:] for row in rows[1:] if row[0] == axis)]
    if max(map(len, rows)) == 1:
        return _by_position([row[0] for row in rows], len(side.names), request), []
    names, mentioned = spelled_names(side, rows), {cell for row in rows for cell in row}
    if separator == " " and mentioned.isdisjoint(names):  # labels such as "T cell"
        lines = [" ".join(row) for row in rows]
        if len(set(lines)) < len(lines):
            return _by_position(lines, len(names), request), []
    ids, labels = names_and_labels(
        rows, set(names), request.titles, request.column, request.how_to_name
    )
    if ids.is_numbering and len(ids.cells) == len(names):
        return labels.cells, ids.cells
    return cells_by_name(list(zip(ids.cells, labels.cells, strict=True)), names, path, request), []


def spelled_names(side: Side, rows: list[list[str]]) -> list[str]:
    """The side's names, in the spelling that these rows use most."""
    mentioned = {cell for row in rows for cell in row}
    spellings = [[spell(name).strip() for name in side.names] for spell in _SPELLINGS]
    return max(spellings, key=lambda spelling: len(mentioned.intersection(spelling)))


def rows_of(path: Path, request: Request) -> tuple[list[list[str]], str]:
    """The cells of each line, and what separates them."""
    options, notes = ReadOptions(comments=""), list[str]()
    data = read_bytes(path, options)
    if data.startswith(_OWN_STARTS):  # names of our own writing may hold any character
        with suppress(UnicodeDecodeError, csv.Error):
            rows = csv.reader(io.StringIO(data.decode(), newline=""), strict=True)
            return [[cell.strip() for cell in row] for row in rows if row], ","
    try:
        lines = read_text(path, options, notes)
        # `# text` and QIIME 2's `#q2:types` are comments, while `#python` is a name.
        text = Text.sniff(re.sub(rb"(?m)^([#%]+[ \t]|#q2:).*", b"", lines), options)
        found = [row.cells for row in text.rows([])]
    except NotTextError as error:  # its remedy names a flag that applies to the data file only
        raise InputError("It is not a text table in UTF-8. Save it as UTF-8 CSV.") from error
    if notes:
        request.warn(f"{path} is not UTF-8, so it was read as Windows-1252.")
    return _without_titles(found, text.separator), text.separator


def _without_titles(rows: list[list[str]], separator: str) -> list[list[str]]:
    """Titles are lines of one cell above a header. A header's cells recur nowhere below it."""
    n_titles = len(list(takewhile(lambda row: not any(row[1:]), rows)))
    header, *body = rows[n_titles:] or [[]]
    has_titles = n_titles and body and all(map(set(header[1:]).isdisjoint, body))
    return rows[n_titles:] if has_titles and separator != " " else rows


def _by_position(labels: list[str], n_names: int, request: Request) -> list[str]:
    is_alone = labels[0] not in labels[1:]
    n_words = sum(not _INTEGER.fullmatch(label) for label in labels)
    is_only_word = n_words == 1 and not _INTEGER.fullmatch(labels[0])
    is_title = is_only_word or labels[0].lower() in request.titles
    if is_alone and (is_title or len(labels) == n_names + 1):
        request.tell(f"The first line of the labels, {quoted(labels[0])}, was taken as a header.")
        labels = labels[1:]
    if len(labels) != n_names:
        raise InputError(
            f"It has {counted(len(labels), 'label')}, but there are {n_names:,} to label. Give one "
            "for each, in order, or put the names in a first column."
        )
    return labels


def cells_by_name(
    pairs: list[tuple[str, str]], names: list[str], path: Path, request: Request
) -> list[str]:
    """The cell that is paired with each name, or "" if none is."""
    if [name for name, _ in pairs] == names:  # which also serves names that repeat
        return [label for _, label in pairs]
    known, found = set(names), dict[str, str]()
    for name, label in pairs:
        if found.setdefault(name, label) != label and name in known:
            raise InputError(
                f"It gives {quoted(name)} two labels, {quoted(found[name])} and {quoted(label)}. "
                "Give each name one, or list all the names in the data's order."
            )
    if known.isdisjoint(found):
        raise InputError(
            f"None of its names is in the data: it has {listed(found, 3)}, and the data has "
            f"{listed(names, 3)}. Spell them alike, in a first column."
        )
    if strangers := [name for name in found if name not in known]:
        request.warn(f"{path}: ignored names that are not in the data: {listed(strangers)}.")
    return [found.get(name, "") for name in names]
