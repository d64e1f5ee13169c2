"""The care that a table in a file gets, for a DataFrame."""

from typing import Any

from nac_graph.inputs.edge_like import looks_like_edges
from nac_graph.inputs.network import Side
from nac_graph.inputs.remainder import METADATA, Remainder, as_dense
from nac_graph.readers.tables.strays import Advice, find_strays
from nac_graph.readers.tables.summaries import without_summaries
from nac_graph.readers.tables.vocabulary import end_columns, names_no_count

_SAMPLE_ROWS = 1000
_ADVICE = Advice("To count it, pass the DataFrame's to_numpy().", "To leave it out, drop it.")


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
    rest = Remainder(matrix, (rows, columns), _ADVICE.to_count, notes)
    if strays := find_strays(titles, lambda at: as_dense(top[:, [at]])[:, 0], nodes, _ADVICE):
        rest.set_aside(1, strays, METADATA)
    return without_summaries(rest, (), _ADVICE, notes)
