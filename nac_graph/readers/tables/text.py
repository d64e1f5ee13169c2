"""Splitting text into rows of cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple, Self

from nac_graph.errors import InputError, NotTextError
from nac_graph.inputs.wording import quoted
from nac_graph.readers.options import ReadOptions
from nac_graph.readers.tables.cells import is_number

_SEPARATORS = "\t;,|"  # rarest inside a name first
_SAMPLE_LINES = 100
_MOST_LINES_IN_A_CELL = 10
_MOST_LINES_WITHOUT_DATA = 100_000
_MOST_EMPTY_CELLS = 100_000
_QUOTED = re.compile(r'"[^"]*"')
_EXCEL_HINT = re.compile(rb'"?sep=([\t;,|])"?[\t;,|]*\r?\n', re.IGNORECASE)


class Row(NamedTuple):
    """One row, with its line number and the position of its first byte."""

    line: int
    offset: int
    cells: list[str]

    @property
    def could_be_named(self) -> bool:
        """Whether a comment starts like the name `#python`, not like `# text` or `## text`."""
        return bool(re.match(r"[#%][^\s#%]", self.cells[0]))


def comment_or_name(row: Row) -> InputError:
    """The refusal of a comment that could be a row of data."""
    return InputError(
        f"Line {row.line:,} starts with {quoted(row.cells[0])}, which could be a comment or a "
        "name. Pass comments='#%' to skip such lines, or comments='' to read them."
    )


@dataclass(frozen=True)
class Text:
    """UTF-8 text and the way it is split."""

    data: bytes
    separator: str  # the character between cells; a space stands for any run of spaces and tabs
    comment_marks: tuple[str, ...]  # the characters that start a comment line
    least_width: int = 0  # to which short rows are filled with empty cells
    margin: int = 0  # how many empty columns lie to the left of the table

    @classmethod
    def sniff(cls, data: bytes, options: ReadOptions) -> Self:
        marks = tuple("#%" if options.comments is None else options.comments)
        separator = options.separator
        if hint := _EXCEL_HINT.match(data):
            data, separator = b"\n" + data[hint.end() :], separator or hint[1].decode()
        return cls(data, separator or _likeliest_separator(data, marks), marks)

    def rows(self, comments: list[Row], start: Row | None = None) -> Iterator[Row]:
        """The rows from `start` on, without blank ones. Comments are put in `comments`."""
        stream = io.BytesIO(self.data)
        stream.seek(start.offset if start else 0)
        lines = enumerate(map(bytes.decode, stream), start.line if start else 1)
        offset, last_row = stream.tell(), start.line if start else 0
        for number, line in lines:
            if number - last_row > _MOST_LINES_WITHOUT_DATA:
                raise NotTextError(
                    f"The {_MOST_LINES_WITHOUT_DATA:,} lines above line {number:,} are all empty "
                    "or comments. Remove them, or if names start with # or %, pass comments=''."
                )
            if len(line) > _MOST_EMPTY_CELLS and self.separator != " ":
                line = self._without_a_flood(number, line)
            if line.lstrip(" ").startswith(self.comment_marks):
                comments.append(Row(number, offset, self._split(line.replace('"', ""))))
            else:
                cells = self._unquote(number, line, lines) if '"' in line else self._split(line)
                if self.separator == " " and "#" in cells and "#" in self.comment_marks:
                    cells = cells[: cells.index("#")]
                if any(cells):
                    last_row = number
                    cells += [""] * (self.least_width - len(cells))
                    yield Row(number, offset, self._without_margin(number, cells))
            offset = stream.tell()

    def _without_a_flood(self, number: int, line: str) -> str:
        """A separator costs one byte in the file, and many as a cell."""
        if not line.strip(f"{self.separator} \r\n"):
            return ""
        if self.separator * _MOST_EMPTY_CELLS in line:
            raise InputError(
                f"Line {number:,} has over {_MOST_EMPTY_CELLS:,} empty cells in a row. Remove "
                "them, or write them as 0."
            )
        return line

    def _split(self, line: str) -> list[str]:
        if self.separator == " ":
            return [cell for cell in line.strip().replace("\t", " ").split(" ") if cell]
        return list(map(str.strip, line.split(self.separator)))

    def _unquote(self, number: int, line: str, rest: Iterator[tuple[int, str]]) -> list[str]:
        unclosed = InputError(
            f"Line {number:,} opens a quote that is not closed. The file may be cut off; "
            "otherwise close or remove the quote."
        )

        def lines() -> Iterator[str]:
            yield line.strip().replace("\t", " ") if self.separator == " " else line
            yield from (more for _, more in islice(rest, _MOST_LINES_IN_A_CELL))
            raise unclosed

        reader = csv.reader(lines(), delimiter=self.separator, skipinitialspace=True)
        try:
            cells = next(reader)
        except csv.Error:
            raise unclosed from None
        # Two stray quotes would otherwise swallow the rows between them as one name.
        if reader.line_num > 1 and any("\n" in c and self.separator in c for c in cells):
            raise unclosed
        return list(map(str.strip, cells))

    def _without_margin(self, number: int, cells: list[str]) -> list[str]:
        if not self.margin:
            return cells
        if any(cells[: self.margin]):
            raise InputError(f"Line {number:,} has a cell to the left of the table. Remove it.")
        return cells[self.margin :]


def _likeliest_separator(data: bytes, comment_marks: tuple[str, ...]) -> str:
    top = islice(io.BytesIO(data), _MOST_LINES_WITHOUT_DATA)
    stripped = (line.decode().strip("\r\n ") for line in top)
    filled = (line for line in stripped if line.strip() and not line.startswith(comment_marks))
    lines = [_QUOTED.sub("q", line) for line in islice(filled, _SAMPLE_LINES)]

    def agreement(separator: str) -> int:
        """On how many lines it occurs equally often, if it is on at least half of them."""
        counts = Counter(line.count(separator) for line in lines if separator in line)
        return max(counts.values()) if counts and 2 * counts.total() >= len(lines) else 0

    best = max(_SEPARATORS, key=agreement)
    if not agreement(best) or (best == "\t" and _mixes_tabs_and_spaces(lines)):
        return " "
    return best


def _mixes_tabs_and_spaces(lines: list[str]) -> bool:
    """Whether tabs and spaces both stand between numbers, or tabs only pad the lines."""
    if not any("\t" in line.strip() for line in lines):
        return True
    rows = [line.split() for line in lines[len(lines) // 2 :]]
    return (
        any(" " in line for line in lines[len(lines) // 2 :])
        and len(set(map(len, rows))) == 1
        and all(is_number(cell) for row in rows for cell in row)
    )
