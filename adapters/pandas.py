"""pandas DataFrames, as adjacency matrices or count tables."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from nac_graph import InputError, hookimpl

from ._loaded import is_instance

if TYPE_CHECKING:
    from nac_graph import Network
    from nac_graph.plugins import InputOptions

_EDGE_LIST_HEADERS = ({"source", "target"}, {"from", "to"}, {"src", "dst"})


@hookimpl
def nac_graph_to_network(data: Any, options: InputOptions) -> Network | None:
    if not is_instance(data, "pandas", "DataFrame"):
        return None
    from nac_graph import Network, Side

    options.refuse("a DataFrame, whose values are the counts", "weight", "layer", "sides")
    _refuse_other_tables(data)
    kind = options.kind
    if data.shape[0] == data.shape[1] and kind in (None, "undirected", "directed"):
        data, same_nodes = _align_square(data)
        if not same_nodes and kind is not None:
            raise InputError(
                f"kind={kind!r} needs the same names on the rows and the columns, and these "
                "differ. Rename them, or use kind='bipartite' or kind='counts'."
            )
        kind = kind if same_nodes else "counts"
    return Network.from_matrix(
        _values(data),
        kind=kind,
        rows=Side(data.index.tolist()),
        columns=Side(data.columns.tolist()),
        round_values=options.round_values,
        weighted=options.weighted,
    )


def _refuse_other_tables(frame: Any) -> None:
    import pandas

    first_headers = {str(name).lower() for name in frame.columns[:2]}
    if first_headers in _EDGE_LIST_HEADERS and frame.columns.tolist() != frame.index.tolist():
        raise InputError(
            "This DataFrame looks like an edge list, not a matrix. Build the graph with "
            "networkx.from_pandas_edgelist, or read the file with nac_graph.read."
        )
    for name, dtype in frame.dtypes.items():
        if not pandas.api.types.is_numeric_dtype(dtype) or dtype.kind == "c":
            raise InputError(
                f"The column {name!r} holds {dtype} values, not counts. If it holds the row "
                f"names, use set_index({name!r}); otherwise drop it or make it numeric."
            )


def _align_square(frame: Any) -> tuple[Any, bool]:
    """Put the columns in the rows' order, and say whether both name the same nodes."""
    rows, columns = frame.index.tolist(), frame.columns.tolist()
    row_texts, column_texts = [str(name) for name in rows], [str(name) for name in columns]
    if row_texts == column_texts:  # read_csv makes text of a header, and numbers of an index
        return frame, True
    place = {name: position for position, name in enumerate(column_texts)}
    if len(place) == len(rows) and set(row_texts) == set(place):
        return frame.iloc[:, [place[name] for name in row_texts]], True
    return frame, list(range(len(rows))) in (rows, columns)


def _values(frame: Any) -> Any:
    import numpy as np
    import pandas

    dtypes = frame.dtypes.tolist()
    if dtypes and all(isinstance(d, pandas.SparseDtype) and d.fill_value == 0 for d in dtypes):
        return frame.sparse.to_coo()
    if len(set(dtypes)) == 1 and isinstance(dtypes[0], np.dtype):
        return frame.to_numpy()
    return frame.to_numpy(dtype=np.float64, na_value=np.nan)
