"""Telling an array of edges from a narrow table of counts."""

from collections.abc import Sized
from typing import Any

import numpy as np

_FEWEST_NODES = 5
_NEARLY_ALL = 0.9


def looks_like_edges(data: Any) -> bool:
    """Whether it has pairs of nodes, with a value or without, in its rows or its two columns.

    Counts tie, repeat and leave gaps. Edges seldom do, and networkx gives them as tuples.
    """
    if isinstance(data, list | tuple) and _has_edges_in_columns(data):
        data = np.array([list(data[0]), list(data[1])], object)
    if isinstance(data, list | tuple):
        if not all(isinstance(item, list | tuple) and len(item) in (2, 3) for item in data):
            return False
        pairs = [tuple(map(str, item[:2])) for item in data]
        if all(isinstance(item, tuple) for item in data):
            return len(pairs) >= _FEWEST_NODES and _are_simple(np.array(pairs))
        data = np.array([item[:2] for item in data], object)
    if not isinstance(data, np.ndarray) or data.ndim != 2 or max(data.shape) < _FEWEST_NODES:
        return False
    ends = np.asarray(data.T if len(data) in (2, 3) else data)
    if ends.shape[1] not in (2, 3) or not len(ends) or ends.dtype.kind == "c":
        return False
    try:
        ends = ends[:, :2].astype(float)
    except (TypeError, ValueError):
        return False
    ids = np.unique(ends)
    is_dense = ids[0] in (0, 1) and len(ids) >= _NEARLY_ALL * ids[-1] and not (ids % 1).any()
    return bool(is_dense and len(ids) >= _FEWEST_NODES and _are_simple(ends))


def how_to_make_a_graph(data: Any) -> str:
    """Code that turns what `looks_like_edges` into a graph, and any keyword that it then needs."""
    edges, edge = ("zip(*data)", data) if _has_edges_in_columns(data) else ("data", data[0])
    if len(edge) == 2 or isinstance(edge[2], dict):
        return f"networkx.from_edgelist({edges})"
    return f"networkx.from_edgelist((u, v, dict(w=w)) for u, v, w in {edges}), with weight='w'"


def _has_edges_in_columns(data: Any) -> bool:
    lengths = (
        {len(row) if isinstance(row, Sized) else 0 for row in data} if len(data) in (2, 3) else ()
    )
    return len(lengths) == 1 and min(lengths) >= _FEWEST_NODES


def _are_simple(pairs: Any) -> bool:
    """Whether at most one pair in a hundred is a loop or a repeat."""
    n_odd = np.sum(pairs[:, 0] == pairs[:, 1]) + len(pairs) - len(np.unique(pairs, axis=0))
    return bool(100 * n_odd <= len(pairs))
