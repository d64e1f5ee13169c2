"""Rows and columns that sum up a table: its margins, and a read counter's leftovers."""

import re
from collections.abc import Callable, Container
from typing import Any

import numpy as np

from nac_graph._types import Array
from nac_graph.errors import InputError
from nac_graph.inputs.network import Side
from nac_graph.inputs.wording import listed, quoted
from nac_graph.readers.tables.vocabulary import names_a_total, plain

_LEFTOVER = re.compile(  # of HTSeq, and of STAR
    r"_*(no_feature|too_low_aQual|not_aligned|alignment_not_unique)|__ambiguous"
    r"|N_(unmapped|multimapping|noFeature|ambiguous)"
)
_FEWEST_TO_SHOW_A_SUM = 3  # terms, and places at which they are not 0


def is_leftover(name: object) -> bool:
    return isinstance(name, str) and bool(_LEFTOVER.fullmatch(name))


def without_summaries(
    matrix: Any,
    sides: tuple[Side | None, Side | None],
    kept: Container[str],
    remedy: Callable[[str], str],
    notes: list[str],
) -> tuple[Any, Side | None, Side | None]:
    """The matrix, which may be dense, and its rows and columns. The rest is as in `find_strays`."""
    found = list(sides)
    for step in (_leftovers, _margins):
        for axis, noun in enumerate(("row", "column")):
            if (side := found[axis]) is None:
                continue
            lines = matrix.T if axis else matrix
            if places := step(lines, side, noun, kept, remedy, notes):
                rest = np.delete(np.arange(len(side.names)), places)
                matrix, found[axis] = lines[rest].T if axis else lines[rest], part_of(side, rest)
    return matrix, found[0], found[1]


def part_of(side: Side, places: Array) -> Side:
    attributes = {name: [values[at] for at in places] for name, values in side.attributes.items()}
    return Side([side.names[at] for at in places], attributes)


def _leftovers(
    _lines: Any, side: Side, noun: str, kept: Container[str], _remedy: object, notes: list[str]
) -> list[int]:
    if not any(map(is_leftover, side.names)):
        return []
    # Old versions of HTSeq wrote no underscores in front.
    places = [at for at, name in enumerate(side.names) if is_leftover(name) or name == "ambiguous"]
    if places := [at for at in places if side.names[at] not in kept]:
        names = listed(side.names[at] for at in places)
        notes.append(f"Dropped the counter's summary {noun}s, which are no genes: {names}.")
    return places


def _margins(
    lines: Any,
    side: Side,
    noun: str,
    kept: Container[str],
    remedy: Callable[[str], str],
    notes: list[str],
) -> list[int]:
    """The first or the last, if it is called a total and is at least the others' sum."""
    n = len(side.names)
    for at in (n - 1, 0) if n >= 3 else ():
        name = side.names[at]
        if isinstance(name, tuple) and not any(name[1:]):  # pandas' margin among several levels
            name = name[0]
        if name in kept or not isinstance(name, str):
            continue
        line = np.ravel(lines[[at]].sum(axis=0, dtype=float))
        others = np.ravel(lines.sum(axis=0, dtype=float)) - line
        is_sum = np.allclose(line, others)
        if names_a_total(name):
            if is_sum or (
                plain(name) != "all" and "total" in plain(name) and (line >= others).all()
            ):
                notes.append(
                    f"The {noun} {quoted(name)} is a total of the others, and was dropped."
                )
                return [at]
            if plain(name) in ("total", "totals", "sum", "grandtotal", "all"):
                notes.append(f"The {noun} {quoted(name)} was kept: it is not the others' sum.")
        elif is_sum and _is_no_accident(lines, line):
            raise InputError(f"The {noun} {quoted(name)} is the others' sum. {remedy(name)}")
    return []


def _is_no_accident(lines: Any, sums: Array) -> bool:
    n_terms = np.count_nonzero(lines.sum(axis=1)) - 1
    return min(int(n_terms), int(np.sum(sums > 1))) >= _FEWEST_TO_SHOW_A_SUM
