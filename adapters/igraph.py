"""igraph graphs: methods, conversion, labels written back, and Leiden."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from importlib.util import find_spec
from itertools import chain
from typing import TYPE_CHECKING, Any

import wrapt

from nac_graph import InputError, hookimpl

from ._loaded import is_instance

if TYPE_CHECKING:
    from numpy import ndarray
    from numpy.random import Generator

    from nac_graph import Network
    from nac_graph.plugins import InputOptions
    from nac_graph.plugins.toolkit import Annotation


@hookimpl
def nac_graph_attach_methods(attach: Callable[[type], None]) -> None:
    wrapt.register_post_import_hook(lambda igraph: attach(igraph.Graph), "igraph")


@hookimpl
def nac_graph_to_network(data: Any, options: InputOptions) -> Network | None:
    if not is_instance(data, "igraph", "Graph"):
        return None
    import numpy as np

    from nac_graph.plugins.toolkit import GraphParts, LazyAttributes, graph_to_network

    weights = None
    if weight := options.weight_among(data.edge_attributes()):
        if weight not in data.edge_attributes():
            raise InputError(
                f"No edge has the attribute {weight!r}. "
                f"Pass one of {data.edge_attributes()} as weight=, or None."
            )
        weights = data.es[weight]
    ends = np.fromiter(chain.from_iterable(data.get_edgelist()), np.int32, 2 * data.ecount())
    attributes = LazyAttributes(data.vertex_attributes, lambda name: data.vs[name])
    edges = ends[::2], ends[1::2], weights
    of_edges = LazyAttributes(data.edge_attributes, lambda name: data.es[name])
    parts = GraphParts(_names(data), attributes, *edges, data.is_directed(), "type", of_edges)
    return graph_to_network(replace(parts, former_names=_former_names(data)), options)


def _names(graph: Any) -> Sequence[Hashable]:
    return graph.vs["name"] if "name" in graph.vertex_attributes() else range(graph.vcount())


def _former_names(graph: Any) -> list[Hashable] | None:
    """Those that `Graph.from_networkx` kept, unless they say no more than the positions do."""
    if "name" in (titles := graph.vertex_attributes()) or "_nx_name" not in titles:
        return None
    names = graph.vs["_nx_name"]
    return None if names == list(range(len(names))) else names


@hookimpl
def nac_graph_write_labels(target: Any, annotation: Annotation, key: str) -> bool | None:
    if not is_instance(target, "igraph", "Graph"):
        return None
    target.vs[key] = _membership(target, annotation)
    _drop_earlier_extras(target, key)
    if extras := annotation.extra_attributes(key):
        target[f"{key}_extras"] = " ".join(extras)
    for side in annotation.sides:
        for title, values in side.node_attributes(key).items():
            places = range(len(values)) if side.positions is None else side.positions.tolist()
            by_place = dict(zip(places, values, strict=True))
            # igraph would write None among texts as the text "None".
            blank = "" if any(isinstance(value, str) for value in values) else None
            in_order = (by_place.get(place) for place in range(target.vcount()))
            target.vs[title] = [blank if value is None else value for value in in_order]
    return True


def _drop_earlier_extras(graph: Any, key: str) -> None:
    """The levels of the result that had this key would pass for those of the new one."""
    if (record := f"{key}_extras") in graph.attributes():
        earlier = {f"{key}_{title}" for title in str(graph[record]).split()}
        for title in earlier.intersection(graph.vertex_attributes()):
            del graph.vs[title]
        del graph[record]


@hookimpl
def nac_graph_to_partition(target: Any, annotation: Annotation) -> Any:
    if not is_instance(target, "igraph", "Graph"):
        return None
    import igraph

    is_weighted = annotation.weight in target.edge_attributes()
    weights = {"weights": annotation.weight} if is_weighted else None
    return igraph.VertexClustering(
        target, _membership(target, annotation), modularity_params=weights
    )


def _membership(graph: Any, annotation: Annotation) -> list[int]:
    """Unlabelled vertices get a cluster each: igraph would merge -1 into the last cluster."""
    import numpy as np

    names, former = _names(graph), _former_names(graph)
    membership = np.full(len(names), -1)
    for side, labels in zip(annotation.sides, annotation.shifted_labels(), strict=True):
        places = np.arange(len(names)) if side.positions is None else side.positions
        places = places[places < len(names)]
        if not (former and [former[place] for place in places] == list(side.names)):
            side.check_names([names[place] for place in places])
        membership[places] = labels
    unlabelled = membership < 0
    membership[unlabelled] = membership.max() + 1 + np.arange(unlabelled.sum())
    return membership.tolist()


@hookimpl
def nac_graph_clusterers() -> dict[str, Callable[..., Any]]:
    return {"leiden": _leiden}


def _leiden(matrix: Any, k: int, rng: Generator) -> ndarray:
    if find_spec("igraph") is None:
        raise InputError("clusterer='leiden' needs igraph: pip install igraph")
    import numpy as np
    from scipy import sparse

    from nac_graph.plugins.toolkit import as_undirected, cluster_by_resolution

    from ._leiden import leiden_of

    upper = sparse.triu(as_undirected(matrix, "leiden")).tocoo()
    edges, seed = np.column_stack(upper.coords), int(rng.integers(2**31))
    with leiden_of(matrix.shape[0], edges, upper.data, seed) as cluster:
        return cluster_by_resolution(cluster, matrix, k)
