"""Whether a table's rows and columns are the same nodes, judged by their names."""

import re
from collections import Counter
from collections.abc import Hashable, Sequence
from typing import Any

from nac_graph.errors import InputError
from nac_graph.inputs.network import SQUARE_KINDS, Network, Side
from nac_graph.inputs.wording import listed
from nac_graph.readers.matrices import from_stored_matrix
from nac_graph.readers.options import ReadOptions
from nac_graph.readers.tables.cells import is_number
from nac_graph.readers.tables.vocabulary import plain


def from_named_matrix(
    matrix: Any, rows: Side | None, columns: Side | None, options: ReadOptions, notes: list[str]
) -> Network:
    """A square table is a graph only if its rows and columns can be the same nodes."""
    kind = options.kind
    if kind in (None, *SQUARE_KINDS) and matrix.shape[0] == matrix.shape[1]:
        order = _column_order(rows, columns) if rows and columns else slice(None)
        if order is not None:
            matrix, rows = matrix[:, order], rows or columns
            columns = rows
        elif kind is None:
            _check_names_are_unrelated(rows, columns)
            kind = "counts"
        else:
            notes.append("Rows and columns have different names, and were matched by position.")
    elif kind is None and rows and columns and _is_short_of_rows(rows, columns):
        raise InputError(
            f"The rows are named after the first {len(rows.names):,} of {len(columns.names):,} "
            "columns, as in an adjacency table that is cut off. If it is whole, pass kind='counts'."
        )
    return from_stored_matrix(matrix, options, notes, kind=kind, rows=rows, columns=columns)


def _check_names_are_unrelated(rows: Any, columns: Any) -> None:
    """One mistyped name must not turn a graph into a count matrix."""
    known = set(columns.names)
    strangers = [name for name in rows.names if name not in known]
    if 2 * len(strangers) < len(rows.names):
        raise InputError(
            f"Rows and columns have nearly the same names, but these rows match no one column: "
            f"{listed(strangers or _repeated(rows.names))}. Correct them, match by position with "
            "kind='undirected' or kind='directed', or pass kind='counts'."
        )


def _repeated(names: Sequence[Hashable]) -> list[Hashable]:
    return [name for name, count in Counter(names).items() if count > 1]


def _is_short_of_rows(rows: Side, columns: Side) -> bool:
    is_start = list(rows.names) == list(columns.names[: len(rows.names)])
    return is_start and not is_number(str(rows.names[0]))


def _column_order(rows: Side, columns: Side) -> list[int] | slice | None:
    """Where each row's own column is, or None if the names differ."""
    if list(map(_as_r_writes, rows.names)) == list(map(_as_r_writes, columns.names)):
        return slice(None)
    positions = {name: position for position, name in enumerate(columns.names)}
    if len(positions) == len(columns.names) and positions.keys() == set(rows.names):
        return [positions[name] for name in rows.names]
    numbered = [[f"{v}{i + 1}" for i in range(len(rows.names))] for v in ("", "V")]
    return slice(None) if [list(rows.names), list(columns.names)] == numbered else None


def _as_r_writes(name: object) -> str:
    """R turns the column names `1` and `a b` into `X1` and `a.b`, but leaves row names alone."""
    return re.sub(r"^x(?=\d)", "", plain(str(name)))
