"""Checks of single options. They need no numerical library."""

import numbers
import os
import reprlib
from collections.abc import Collection, Mapping
from typing import Any, TypeVar

from nac_graph.errors import InputError

T = TypeVar("T")


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(
            f"{name}={reprlib.repr(value)} is not known. Use {', '.join(map(repr, choices))}."
        )


def look_up(name: str, value: Any, choices: Mapping[str, T]) -> T:
    check_choice(name, value, choices)
    return choices[value]


def check_integer(name: str, value: Any, minimum: int) -> int:
    """Return `value` as an int, refusing other types and anything below `minimum`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or value < minimum:
        raise InputError(
            f"{name} must be a whole number of at least {minimum}, not {reprlib.repr(value)}."
        )
    return int(value)


def check_fraction(name: str, value: Any, *, allow_zero: bool = False) -> float:
    """Return `value` as a float below 1 and above 0, or equal to 0 if that is allowed."""
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not is_number or not (0 < value < 1 or (allow_zero and value == 0)):
        lowest = "at least 0" if allow_zero else "above 0"
        raise InputError(
            f"{name} must be a number {lowest} and below 1, not {reprlib.repr(value)}."
        )
    return float(value)


def is_file(source: str) -> bool:
    """Whether an option that takes a name or a path was given the path of a file."""
    return os.path.isfile(os.path.expanduser(source))
