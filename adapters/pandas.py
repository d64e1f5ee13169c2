"""pandas DataFrames, as adjacency matrices or count tables."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any

from nac_graph import InputError, hookimpl

from ._loaded import is_instance

if TYPE_CHECKING:
    from nac_graph import Network, Side
    from nac_graph.plugins import InputOptions

_SAVED_INDEX = "Unnamed: 0"
_NUMBERS = ("integer", "floating", "mixed-integer-float", "integer-na", "boolean")


@hookimpl
def nac_graph_to_network(data: Any, options: InputOptions) -> Network | None:
    if not is_instance(data, "pandas", "DataFrame"):
        return None
    from nac_graph import Network, Side
    from nac_graph.plugins.toolkit import only_counts

    options.refuse("a DataFrame, whose values are the counts", "weight", "layer", "sides")
    kind, notes = options.kind, []
    if data.columns[:1].tolist() == [_SAVED_INDEX]:
        data = data.set_index(_SAVED_INDEX)
        notes.append(f"The column {_SAVED_INDEX!r} is a saved index, and names the rows.")
    _refuse_edge_table(data, kind)
    data = _with_numeric_columns(data)
    sides = Side(data.index.tolist()), Side(data.columns.tolist())
    matrix, rows, columns = only_counts(_values(data, notes), *sides, notes)
    _refuse_gaps(matrix, rows, columns)
    if matrix.shape[0] == matrix.shape[1] and kind in (None, "undirected", "directed"):
        if (order := _column_order(rows.names, columns.names)) is not None:
            matrix, columns = matrix[:, order], rows
        elif kind is None:
            kind = "counts"
        else:
            raise InputError(
                f"kind={kind!r} needs the same names on the rows and the columns, and these "
                "differ. Rename them, or use kind='bipartite' or kind='counts'."
            )
    return Network.from_matrix(
        matrix,
        kind=kind,
        rows=rows,
        columns=columns,
        round_values=options.round_values,
        weighted=options.weighted,
        notes=notes,
    )


def _refuse_edge_table(frame: Any, kind: str | None) -> None:
    from nac_graph.plugins.toolkit import is_edge_table

    if is_edge_table(frame, kind):
        raise InputError(
            "This DataFrame looks like an edge list, not a matrix. Build the graph with "
            "networkx.from_pandas_edgelist, or read the file with nac_graph.read. If it holds "
            "counts, pass its to_numpy() with kind='counts'."
        )


def _with_numeric_columns(frame: Any) -> Any:
    """Turning a frame that had a column of names leaves its numbers in columns of objects."""
    from pandas.api.types import infer_dtype, is_numeric_dtype

    others = [
        at
        for at, dtype in enumerate(frame.dtypes)
        if not is_numeric_dtype(dtype) or dtype.kind == "c"
    ]
    for place in others:
        if (column := frame.iloc[:, place]).dtype != object or infer_dtype(column) not in _NUMBERS:
            raise _not_counts(frame, place)
    return frame.astype("Float64") if others else frame


def _not_counts(frame: Any, place: int) -> InputError:
    import pandas

    name, column = frame.columns[place], frame.iloc[:, place]
    is_text = pandas.to_numeric(column.astype(str), errors="coerce").isna().to_numpy()
    is_text = is_text & column.notna().to_numpy()
    found = f"The column {name!r} holds {column.dtype} values, not counts."
    if not is_text.any():
        remedy = "If they are numbers, use apply(pandas.to_numeric). If they name the rows, use"
        return InputError(f"{found} {remedy} set_index({name!r}).")
    if is_text[0] and not is_text[1:].any() and frame.iloc[0].map(type).eq(str).all():
        return InputError(
            f"The row {frame.index[0]!r} holds text, not counts. If it names the columns, use "
            "frame.set_axis(frame.iloc[0], axis=1).iloc[1:]."
        )
    if 2 * is_text.sum() < len(column):
        row = int(is_text.argmax())
        return InputError(
            f"The entry at ({frame.index[row]!r}, {name!r}) is {column.iloc[row]!r}, which is no "
            "count. Correct it or drop its row, and use apply(pandas.to_numeric)."
        )
    return InputError(
        f"{found} If it holds the row names, use set_index({name!r}); otherwise drop it."
    )


def _refuse_gaps(matrix: Any, rows: Side, columns: Side) -> None:
    import numpy as np

    if isinstance(matrix, np.ndarray) and matrix.size and np.isnan(matrix.min()):
        row, column = np.argwhere(np.isnan(matrix))[0]
        raise InputError(
            f"The entry at ({rows.names[row]!r}, {columns.names[column]!r}) is nan, which is not "
            "finite. If it means none, as after a pivot, use fillna(0). Otherwise pass the raw "
            "counts, or drop its row or column."
        )


def _column_order(rows: Sequence[Hashable], columns: Sequence[Hashable]) -> Any:
    """Where each row's own column is, or None if they do not name the same nodes."""
    row_texts, column_texts = [str(name) for name in rows], [str(name) for name in columns]
    if row_texts == column_texts:  # read_csv makes text of a header, and numbers of an index
        return slice(None)
    place = {name: position for position, name in enumerate(column_texts)}
    if len(place) == len(rows) and set(row_texts) == set(place):
        return [place[name] for name in row_texts]
    return slice(None) if list(range(len(rows))) in (rows, columns) else None


def _values(frame: Any, notes: list[str]) -> Any:
    import numpy as np
    import pandas

    dtypes = frame.dtypes.tolist()
    is_sparse = dtypes and all(isinstance(dtype, pandas.SparseDtype) for dtype in dtypes)
    if is_sparse and (matrix := _stored_values(frame, notes)) is not None:
        return matrix
    if len(set(dtypes)) == 1 and isinstance(dtypes[0], np.dtype):
        return frame.to_numpy()
    return frame.to_numpy(dtype=np.float64, na_value=np.nan)


def _stored_values(frame: Any, notes: list[str]) -> Any:
    """From pandas 3, what a sparse matrix leaves out is NaN. Beside stored zeros it is unknown."""
    import numpy as np
    import pandas
    from scipy import sparse

    columns = [column.array for _, column in frame.items()]
    values = np.concatenate([column.sp_values for column in columns])
    fills = pandas.Series([column.fill_value for column in columns], dtype="Float64")
    if fills.fillna(0).any() or (fills.hasnans and not values.all()):
        return None
    if fills.hasnans:
        notes.append("The cells that the sparse columns leave out were read as 0.")
    places = np.concatenate([column.sp_index.to_int_index().indices for column in columns])
    starts = np.cumsum([0, *(column.npoints for column in columns)])
    return sparse.csc_array((values, places, starts), frame.shape).tocsr()
