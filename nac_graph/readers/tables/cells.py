"""What one cell holds: a number, a missing value or a name."""

import re
from collections.abc import Sequence

from nac_graph.errors import InputError
from nac_graph.inputs.wording import quoted

_GROUPING = "'\u2019 \u00a0\u202f"
_NUMBER = re.compile(
    rf"[+-]?(?=[.,]?\d)(\d{{1,3}}([.,{_GROUPING}]\d{{3}})+|\d*)([.,]\d*)?([eE][+-]?\d+)?", re.ASCII
)
_THOUSANDS_OR_DECIMALS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_TIME = re.compile(r"1\d{9}(\d{3}|\.\d+)?|\d{4}-\d\d-\d\d.*|\d\d?[/.]\d\d?[/.]\d{4}.*")
_TRUTH_VALUES = {"true": 1.0, "false": 0.0}
_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "?", ".", "inf", "-inf"}


def is_number(cell: str) -> bool:
    """Whether the cell is a number in some country's spelling."""
    return bool(_NUMBER.fullmatch(cell)) or cell.lower() in _TRUTH_VALUES


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def is_word(cell: str) -> bool:
    return not is_number(cell) and not is_missing(cell)


def is_plain_integer(cell: str) -> bool:
    """Whether the cell survives a round trip through an int64, as `7` does and `007` does not."""
    return cell.isascii() and cell.isdigit() and len(cell) < 19 and (cell[0] != "0" or cell == "0")


def is_row_numbering(cells: Sequence[str]) -> bool:
    """Whether the cells count up from 0 or 1."""
    return any(all(c == str(i) for i, c in enumerate(cells, start)) for start in (0, 1))


def never_falls(cells: Sequence[str]) -> bool:
    """Whether they are whole numbers in rising order, as ids and times often are."""
    numbers = [int(cell) for cell in cells if is_plain_integer(cell)]
    return len(numbers) == len(cells) and numbers == sorted(numbers) and len(set(numbers)) > 1


def are_times(cells: Sequence[str]) -> bool:
    """Whether they are all dates, or seconds or milliseconds since 1970."""
    return all(map(_TIME.fullmatch, cells))


def name_pattern(cell: str) -> str | None:
    """What names of one series share: `n#` for `n1` and `n25`. None if it is in no series."""
    if len(cell) == 1 and cell.isalpha():
        return "A" if cell.isupper() else "a"
    pattern = re.sub(r"\d+", "#", cell)
    return pattern if pattern != cell else None


def parse_number(cell: str, line: int, separator: str) -> float:
    if cell.lower() in _TRUTH_VALUES:
        return _TRUTH_VALUES[cell.lower()]
    if not _NUMBER.fullmatch(cell):
        found = quoted(cell) if cell else "an empty cell"
        raise InputError(
            f"Line {line:,} has {found} where a count belongs. Write a number there (0 for "
            "none), or remove the line."
        )
    # Semicolons separate cells in the countries where a point groups thousands.
    if _THOUSANDS_OR_DECIMALS.fullmatch(cell) and ("," in cell or separator == ";"):
        raise InputError(
            f"Line {line:,} has {quoted(cell)}, whose mark could group thousands or start "
            "decimals. Save the counts as plain digits."
        )
    digits = re.sub(f"[{_GROUPING}]", "", cell)
    marks = re.findall("[.,]", digits)
    if len(marks) > 1:
        digits = digits.replace(marks[0], "")
    return float(digits.replace(",", "."))
