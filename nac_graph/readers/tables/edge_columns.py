"""Reading the ends and weights of an edge list: through pandas where that is exact."""

import io
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from nac_graph._types import Array
from nac_graph.errors import InputError
from nac_graph.readers.tables.cells import is_plain_integer, parse_number
from nac_graph.readers.tables.known import Known
from nac_graph.readers.tables.outline import Table
from nac_graph.readers.tables.text import Row

Skipped = defaultdict[str, list[Row]]  # by reason
COMMENT = "comments"
_NO_NAME = ("", "-", "Total", "TOTAL")  # as one end of a row that may be no edge
_TOTAL = re.compile(r"(?i)(.*\W)?(sub)?(totals?|sum|summe|gesamt)\W?")
_PIECE_BYTES = 2**21
_MOST_EMPTY_CELLS = 1000  # pandas would make a column of each
_SCAN_BYTES = 2**18  # small enough to stay in the processor's cache


@dataclass(frozen=True)
class Edges:
    """Edges as positions in `names`.

    Names that are all plain integers are in numeric order; others, in order of first mention.
    """

    sources: Array
    targets: Array
    weights: Array | None
    names: list[str]


def read_edges(
    table: Table, ends: tuple[int, int], weight: int | None, known: Known, skipped: Skipped
) -> Edges:
    """Read three columns. The rows that are no edges are put in `skipped`."""
    may_have_negatives = known.negative and re.search(rb"(?i)\ttrue\b", table.text.data)
    in_bulk = None if may_have_negatives else _read_in_bulk(table, ends, weight)
    return in_bulk or _read_row_by_row(table, ends, weight, known, skipped)


def _read_row_by_row(
    table: Table, ends: tuple[int, int], weight: int | None, known: Known, skipped: Skipped
) -> Edges:
    """The definition of what an edge list means, and the source of messages that name a line."""
    positions: dict[str, int] = {}
    codes, weights = [], []
    needed = table.width if table.header is None else 1 + max(*ends, weight or 0)
    for row in table.text.rows(skipped[COMMENT], table.sample[0]):
        cells = table.fit(row, needed)
        if cells[: table.width] == table.header:  # files joined end to end repeat it
            continue
        if reason := _why_no_edge(cells, ends, known):
            skipped[reason].append(row)
            continue
        for end in ends:
            if not cells[end]:
                raise InputError(
                    f"Line {row.line:,} lacks one end of its edge. Fill it in or remove the line."
                )
            codes.append(positions.setdefault(cells[end], len(positions)))
        if weight is not None:
            weights.append(parse_number(cells[weight], row.line, table.text.separator))
    counts = None if weight is None else np.array(weights)
    return in_order(np.array(codes, np.int64), counts, list(positions))


def _why_no_edge(cells: list[str], ends: tuple[int, int], known: Known) -> str | None:
    first, second = cells[ends[0]], cells[ends[1]]
    if known.negative and "".join(cells[known.negative :][:1]).lower() == "true":
        return "negative results"
    if first not in _NO_NAME and second not in _NO_NAME:
        return None
    if len(names := {first, second} - {"", "-"}) == 1 and _TOTAL.fullmatch(names.pop()):
        return "a total"
    return "lacking a partner" if known.name and "-" in (first, second) else None


def _read_in_bulk(table: Table, ends: tuple[int, int], weight: int | None) -> Edges | None:
    """The same answer many times faster, or None if anything irregular turns up."""
    data, start = table.text.data, table.sample[0].offset
    if _has_comments(table) or table.text.separator.encode() * _MOST_EMPTY_CELLS in data:
        return None
    as_integers = all(is_plain_integer(cell) for end in ends for cell in table.column(end))
    as_integers = as_integers and not _has_padded_integers(data, start)
    frame = _parse(table, () if as_integers else ends)
    if as_integers and frame is not None and any(frame[end].dtype.kind != "i" for end in ends):
        as_integers, frame = False, _parse(table, ends)
    if frame is None:
        return None
    weights = None if weight is None else frame[weight].to_numpy()
    # Between semicolons, a point may group thousands.
    exact_kinds = "i" if table.text.separator == ";" else "if"
    if weights is not None and weights.dtype.kind not in exact_kinds:
        return None
    sources, targets = (frame[end].to_numpy() for end in ends)
    if as_integers:
        return _from_integers(sources, targets, weights)
    codes, found = pd.factorize(np.column_stack([sources, targets]).ravel())
    merged, unique = pd.factorize(np.array([name.strip() for name in found], object))
    names = unique.tolist()
    irregular = {*_NO_NAME, table.header[ends[0]] if table.header else ""}
    if codes.min() < 0 or any(name in irregular or "\n" in name for name in names):
        return None
    return in_order(codes if len(names) == len(found) else merged[codes], weights, names)


def _has_comments(table: Table) -> bool:
    data, start = table.text.data, table.sample[0].offset
    return any(
        data.find(mark, start) >= 0 and max(data.find(b + mark, start) for b in (b"\n", b" ")) >= 0
        for mark in map(str.encode, table.text.comment_marks)
    )


def _has_padded_integers(data: bytes, start: int) -> bool:
    """Whether some number is written like `007`, `+7` or `-0`, which an integer would forget."""
    if any(data.find(s[:1], start) >= 0 and data.find(s, start) >= 0 for s in (b"+", b"-0")):
        return True
    characters = np.frombuffer(data, np.uint8)
    for at in range(max(start - 1, 0), len(characters), _SCAN_BYTES):
        window = characters[at : at + _SCAN_BYTES + 2]
        is_digit = window - ord("0") < 10
        if ((window[1:-1] == ord("0")) & is_digit[2:] & ~is_digit[:-2]).any():
            return True
    return False


def _parse(table: Table, text_columns: tuple[int, ...]) -> Any:
    text = table.text
    try:
        parts = [
            pd.read_csv(
                io.BytesIO(piece),
                sep=r"\s+" if text.separator == " " else text.separator,
                header=None,
                dtype={column + text.margin: object for column in text_columns} or None,
                na_filter=False,
                skipinitialspace=True,
                low_memory=False,
            ).pipe(_narrowed)
            for piece in _pieces(text.data, table.sample[0].offset)
        ]
    except (pd.errors.ParserError, pd.errors.EmptyDataError):
        return None
    if any(not part.columns.equals(parts[0].columns) for part in parts):
        return None
    frame = pd.concat(parts, ignore_index=True)
    frame.columns = frame.columns - text.margin
    spare = [column for column in frame.columns if not 0 <= column < table.width]
    if table.width - 1 not in frame or any((frame[column] != "").any() for column in spare):
        return None
    last = frame[table.width - 1]
    # pandas pads a short row with empty cells.
    may_be_short = table.header is None and table.width > 2 and last.dtype == object
    return None if may_be_short and (last == "").any() else frame


def _pieces(data: bytes, start: int) -> Iterator[bytes]:
    """Runs of whole lines. pandas' own chunks drop extra cells from the row that starts each."""
    while start < len(data):
        stop = data.find(b"\n", start + _PIECE_BYTES) + 1 or len(data)
        if not (piece := data[start:stop]).isspace():
            yield piece
        start = stop


def _narrowed(part: Any) -> Any:
    """Integers as int32 where they fit, and truth values kept from merging with them as 0 and 1."""
    whole = [column for column in part if part[column].dtype.kind == "i"]
    types: dict[int, type] = {c: object for c in part if part[c].dtype.kind == "b"}
    types |= {c: np.int32 for c in whole if 0 <= part[c].min() <= part[c].max() < 2**31}
    return part.astype(types) if types else part


def _from_integers(sources: Array, targets: Array, weights: Array | None) -> Edges | None:
    if min(sources.min(), targets.min()) < 0:
        return None
    largest = int(max(sources.max(), targets.max()))
    if largest < 10 * len(sources):  # a table with a slot for each number beats hashing
        is_used = np.zeros(largest + 1, bool)
        is_used[sources] = is_used[targets] = True
        numbers = np.flatnonzero(is_used)
        if len(numbers) <= largest:
            positions = np.cumsum(is_used, dtype=np.int32) - 1
            sources, targets = positions[sources], positions[targets]
    else:
        codes, numbers = pd.factorize(np.concatenate([sources, targets]), sort=True)
        sources, targets = np.split(codes, 2)
    return Edges(sources, targets, weights, list(map(str, numbers.tolist())))


def in_order(codes: Array, weights: Array | None, names: list[str]) -> Edges:
    """`codes` has the two ends of each edge in turn."""
    if all(map(is_plain_integer, names)):
        order = np.argsort(np.array(list(map(int, names)), np.int64))
        codes, names = np.argsort(order)[codes], [names[position] for position in order]
    return Edges(codes[::2], codes[1::2], weights, names)
