"""Users' names and numbers, as they stand in a message."""

from collections.abc import Collection, Iterable
from itertools import islice

_LONGEST_QUOTE = 60
_LONGEST_LIST = 8


def quoted(text: object) -> str:
    """Text from a file, made safe and short enough to stand in a message."""
    text = str(text)
    return repr(text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "...")


def listed(names: Iterable[object], most: int = _LONGEST_LIST) -> str:
    """The first few names, quoted."""
    names = names if isinstance(names, Collection) else list(names)
    shown = ", ".join(map(quoted, islice(names, most)))
    hidden = len(names) - most
    return f"{shown} and {hidden:,} more" if hidden > 0 else shown or "none"


def counted(number: int, noun: str) -> str:
    """A number and its noun, such as `1 line` or `2,000 lines`."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def one_line(text: str) -> str:
    """Without line breaks, or the control characters with which a file could drive a terminal."""
    return "".join(character if character.isprintable() else " " for character in text)
