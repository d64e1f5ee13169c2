"""What is left of a table as its rows and columns are set aside, and the notes that say so."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from nac_graph._types import Array
from nac_graph.inputs.network import Side
from nac_graph.inputs.set_aside import SetAside

METADATA = "ids, measures or metadata"
NOUNS = "row", "column"


class Remainder:
    """The matrix is dense or CSR. In `to_count`, the remedy, `{0!r}` stands for a name."""

    def __init__(
        self, matrix: Any, sides: tuple[Side, Side], to_count: str, notes: list[str]
    ) -> None:
        self._matrix, self._sides = matrix, list(sides)
        self._to_count, self._notes = to_count, notes
        self._places = [np.arange(size) for size in matrix.shape]

    def set_aside(self, axis: int, among_rest: Sequence[int], reason: str) -> None:
        """Metadata become attributes of the other side."""
        places = self._places[axis][list(among_rest)]
        names, other = [self._sides[axis].names[place] for place in places], self._sides[1 - axis]
        remedy = self._to_count.format(str(names[0]))
        self._notes.append(SetAside.of(NOUNS[axis], names, reason, remedy, places))
        self._places[axis] = np.setdiff1d(self._places[axis], places)
        if reason == METADATA:
            values = as_dense((self._matrix.T if axis else self._matrix)[places]).tolist()
            added = dict(zip(map(str, names), values, strict=True))
            self._sides[1 - axis] = replace(other, attributes={**other.attributes, **added})

    @property
    def matrix(self) -> Any:
        rows, columns = self._places
        is_whole = (len(rows), len(columns)) == self._matrix.shape
        return self._matrix if is_whole else self._matrix[rows][:, columns]

    def side(self, axis: int) -> Side:
        return part_of(self._sides[axis], self._places[axis])


def part_of(side: Side, places: Array) -> Side:
    if len(places) == len(side.names):
        return side
    attributes = {name: [values[at] for at in places] for name, values in side.attributes.items()}
    return Side([side.names[at] for at in places], attributes)


def as_dense(rows: Any) -> Array:
    return (rows.toarray() if hasattr(rows, "toarray") else rows).astype(float)
