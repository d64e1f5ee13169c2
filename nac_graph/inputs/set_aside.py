"""The record of rows or columns that were not read as data."""

from collections.abc import Callable, Hashable, Iterable
from typing import Self

from nac_graph.inputs.wording import counted, listed


class SetAside(str):
    """A note that says what was left out. It keeps every name, though its text shows a few.

    Attributes:
        noun: What they are in the source: `"row"`, `"column"`, `"line"` or `"feature"`.
        names: Their names.
        reason: Why, in words that follow "as", such as "the sum of other rows".
        remedy: A sentence on the option that changes it, or "" if there is none.
        positions: Where they are in a DataFrame.
    """

    noun: str
    names: tuple[Hashable, ...]
    reason: str
    remedy: str
    positions: tuple[int, ...]

    @classmethod
    def of(
        cls,
        noun: str,
        names: Iterable[Hashable],
        reason: str,
        remedy: str = "",
        positions: Iterable[int] = (),
    ) -> Self:
        names = tuple(names)
        shown = listed(names).replace("'", "") if noun == "line" else listed(names)
        text = f"Set aside {counted(len(names), noun)} as {reason}: {shown}. {remedy}"
        note = cls(text.strip())
        note.noun, note.names, note.reason, note.remedy = noun, names, reason, remedy
        note.positions = tuple(map(int, positions))
        return note


def reworded(note: str, reword: Callable[[str], str]) -> str:
    """Any note, in other words. Of a `SetAside`, only the remedy changes."""
    if not isinstance(note, SetAside):
        return reword(note)
    return SetAside.of(note.noun, note.names, note.reason, reword(note.remedy), note.positions)
