"""The care that a table in a file gets, for a DataFrame."""

from typing import Any

import numpy as np
from scipy import sparse

from nac_graph._types import Array
from nac_graph.inputs.edge_like import looks_like_edges
from nac_graph.inputs.network import Side
from nac_graph.inputs.wording import counted, listed
from nac_graph.readers.tables.strays import find_strays
from nac_graph.readers.tables.summaries import part_of, without_summaries
from nac_graph.readers.tables.vocabulary import end_columns, names_no_count

_SAMPLE_ROWS = 1000


def is_edge_table(frame: Any, kind: str | None) -> bool:
    """Words such as `from` and `to` may also be nodes, or terms in named documents."""
    titles, is_numbered = list(map(str, frame.columns)), frame.index.dtype.kind in "iu"
    if titles == list(map(str, frame.index)):
        return False
    if (ends := end_columns(titles)) and (is_numbered or max(ends) == 1):
        return True
    if kind is not None or not is_numbered:
        return False
    rest = [at for at, title in enumerate(titles) if not names_no_count(title)]
    return len(rest) in (2, 3) and looks_like_edges(frame.iloc[:, rest].to_numpy())


def only_counts(matrix: Any, rows: Side, columns: Side, notes: list[str]) -> tuple[Any, Any, Any]:
    """The matrix and its sides, without ids, metadata and margins. It is dense or CSR."""
    titles, top = list(map(str, columns.names)), matrix[:_SAMPLE_ROWS]
    nodes = set(map(str, rows.names))
    if strays := find_strays(titles, lambda at: _column(top, at), nodes, _how_to_settle):
        aside = {titles[at]: _column(matrix, at).tolist() for at in strays}
        notes.append(f"Set aside {counted(len(aside), 'column')} of annotation: {listed(aside)}.")
        rest = np.delete(np.arange(len(titles)), strays)
        matrix, rows, columns = matrix[:, rest], Side(rows.names, aside), part_of(columns, rest)
    return without_summaries(matrix, (rows, columns), (), _how_to_settle, notes)


def _column(matrix: Any, place: int) -> Array:
    column = matrix[:, [place]]
    return np.ravel(column.toarray() if sparse.issparse(column) else column).astype(float)


def _how_to_settle(title: str) -> str:
    return f"Drop {title!r} from the DataFrame or, to count it, pass its to_numpy()."
