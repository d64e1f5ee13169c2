"""The one way in: any supported object becomes a `Network`."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse

from nac_graph.errors import InputError
from nac_graph.inputs.checks import check_choice
from nac_graph.inputs.counts import Values
from nac_graph.inputs.edge_like import how_to_make_a_graph, looks_like_edges
from nac_graph.inputs.network import Network, Side
from nac_graph.inputs.options import KINDS, InputOptions
from nac_graph.runtime.plugins import plugin_manager


def backed_table(
    source: Any, rows: Side, columns: Side, options: InputOptions, advice: str = ""
) -> Network:
    """Counts that stay in a Dask array, or in anything from which a slice of rows can be read.

    They are checked when they are read, and `advice` ends the error if they are no counts.
    """
    values = Values(False, options.round_values, elsewhere=advice and f" {advice}")
    return Network._from_chunks(source, rows, columns, values)


def to_network(data: Any, options: InputOptions) -> Network:
    """Convert a graph, table or matrix. The object itself is never changed."""
    if options.kind is not None:
        check_choice("kind", options.kind, KINDS)
    if isinstance(data, Network):
        options.refuse("a Network, which is already read", "weight", "layer", "sides")
        return data.as_kind(options.kind)
    network = plugin_manager().hook.nac_graph_to_network(data=data, options=options)
    if network is not None:
        return network
    if _holds_graphs(data):
        raise InputError(
            "data holds several graphs. Pass one of them, or compare them with compare_networks."
        )
    if sparse.issparse(data) or isinstance(data, np.ndarray | list | tuple):
        options.refuse("a matrix, whose values are the counts", "weight", "layer", "sides")
        if options.kind is None and looks_like_edges(data):
            raise InputError(
                f"data looks like a list of edges, not a matrix. Pass {how_to_make_a_graph(data)}. "
                "If it holds counts, pass kind='counts'."
            )
        return Network.from_matrix(
            data, kind=options.kind, round_values=options.round_values, weighted=options.weighted
        )
    if isinstance(data, str | os.PathLike):
        raise InputError(f"data is a path. Read the file first: nac_graph.read({str(data)!r}).")
    raise InputError(
        f"data is a {type(data).__name__}, which no plugin can read. Pass a networkx or igraph "
        "graph, a scipy or numpy matrix, a pandas DataFrame or an AnnData."
    )


def _holds_graphs(data: Any) -> bool:
    """A row of a matrix is neither a table nor a graph object."""
    members = list(data.values()) if isinstance(data, Mapping) else data
    if not isinstance(members, list | tuple) or not members:
        return False
    shape = getattr(members[0], "shape", ())
    return (len(shape) == 2 and min(shape) > 1) or hasattr(members[0], "is_directed")
