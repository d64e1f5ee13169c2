"""networkx graphs: methods, conversion, labels written back, and Louvain."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from functools import cache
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
    wrapt.register_post_import_hook(lambda networkx: attach(networkx.Graph), "networkx")


@hookimpl
def nac_graph_example() -> tuple[str, Any, Any] | None:
    try:
        import networkx
    except ImportError:
        return None
    graph = networkx.Graph(networkx.les_miserables_graph().edges)
    about = (
        "This is Donald Knuth's network of the characters in Les Miserables, from networkx. Two "
        "are linked if they share a chapter. We will also review its Louvain clusters."
    )
    return about, graph, networkx.community.louvain_communities(graph, resolution=2, seed=0)


@hookimpl
def nac_graph_to_network(data: Any, options: InputOptions) -> Network | None:
    if not is_instance(data, "networkx", "Graph"):
        return None
    from nac_graph.plugins.toolkit import GraphParts, LazyAttributes, graph_to_network

    nodes = list(data)
    attributes = LazyAttributes(
        lambda: dict.fromkeys(chain.from_iterable(values for _, values in data.nodes(data=True))),
        lambda name: [value for _, value in data.nodes(data=name)],
    )
    of_edges = LazyAttributes(
        cache(lambda: dict.fromkeys(chain.from_iterable(filter(None, _edge_data(data))))),
        lambda name: (values.get(name) for values in _edge_data(data)),
    )
    if (weight := options.weight_among(of_edges)) or data.is_multigraph():
        edges = _listed_edges(data, nodes, weight)
    else:
        edges = _plain_edges(data, nodes)
    parts = GraphParts(
        nodes, attributes, *edges, data.is_directed(), "bipartite", of_edges, by_name_only=True
    )
    return graph_to_network(parts, options)


def _edge_data(graph: Any) -> Iterator[dict[str, Any]]:
    """Each edge's attributes, once or twice, without the cost of `edges()`."""
    found = chain.from_iterable(neighbours.values() for _, neighbours in graph.adjacency())
    return chain.from_iterable(keys.values() for keys in found) if graph.is_multigraph() else found


def _plain_edges(graph: Any, nodes: list[Hashable]) -> tuple[ndarray, ndarray, Any]:
    """Read the adjacency dictionaries whole, which is several times faster than `edges()`."""
    import numpy as np

    adjacency = dict(graph.adjacency())
    neighbours = [adjacency[node] for node in nodes]
    ends: Any = chain.from_iterable(neighbours)
    if not all(type(node) is int and node == place for place, node in enumerate(nodes)):
        ends = map({node: place for place, node in enumerate(nodes)}.__getitem__, ends)
    degrees = np.fromiter(map(len, neighbours), np.int64, len(nodes))
    targets = np.fromiter(ends, np.int32, int(degrees.sum()))
    sources = np.repeat(np.arange(len(nodes), dtype=np.int32), degrees)
    if graph.is_directed():
        return sources, targets, None
    once = sources <= targets
    return sources[once], targets[once], None


def _listed_edges(
    graph: Any, nodes: list[Hashable], weight: str | None
) -> tuple[ndarray, ndarray, list[Any] | None]:
    import numpy as np

    place = {node: position for position, node in enumerate(nodes)}
    edges = list(graph.edges(data=True))
    sources = np.array([place[edge[0]] for edge in edges], np.int32)
    targets = np.array([place[edge[1]] for edge in edges], np.int32)
    if weight is None:
        return sources, targets, None
    if edges and not any(weight in edge[2] for edge in edges):
        present = list(dict.fromkeys(chain.from_iterable(edge[2] for edge in edges)))
        raise InputError(
            f"No edge has the attribute {weight!r}. Pass one of {present} as weight=, or None."
        )
    return sources, targets, [edge[2].get(weight) for edge in edges]


@hookimpl
def nac_graph_write_labels(target: Any, annotation: Annotation, key: str) -> bool | None:
    if not is_instance(target, "networkx", "Graph"):
        return None
    labels = _labels_by_node(target, annotation)
    # The levels of the result that had this key would pass for those of the new one.
    earlier = [f"{key}_{title}" for title in str(target.graph.pop(f"{key}_extras", "")).split()]
    for node, label in labels.items():
        target.nodes[node][key] = label
        for title in earlier:
            target.nodes[node].pop(title, None)
    if extras := annotation.extra_attributes(key):
        target.graph[f"{key}_extras"] = " ".join(extras)
    for side in annotation.sides:
        for title, values in side.node_attributes(key).items():
            are_numbers = all(type(value) is int or value is None for value in values)
            for node, value in zip(side.names, values, strict=True):
                if value is not None:  # which no graph file could hold
                    target.nodes[node][title] = value
                elif title == key and not are_numbers:  # nor -1 beside names
                    del target.nodes[node][key]
    # Backends keep converted copies. A view shares its nodes' attributes with the graph beneath.
    while target is not None:
        if cache := getattr(target, "__networkx_cache__", None):
            cache.clear()
        target = getattr(target, "_graph", None)
    return True


@hookimpl
def nac_graph_to_partition(target: Any, annotation: Annotation) -> list[set[Hashable]] | None:
    if not is_instance(target, "networkx", "Graph"):
        return None
    labels = _labels_by_node(target, annotation)
    communities: list[set[Hashable]] = [set() for _ in range(max(labels.values()) + 1)]
    for node in target:
        if labels.get(node, -1) < 0:
            communities.append({node})
        else:
            communities[labels[node]].add(node)
    return communities


def _labels_by_node(graph: Any, annotation: Annotation) -> dict[Hashable, int]:
    if annotation.has_former_names:
        raise InputError(
            "The result calls nodes by their positions in an igraph graph, and not by their "
            "networkx names. Write to that graph, or analyse this one."
        )
    labels: dict[Hashable, int] = {}
    for side, shifted in zip(annotation.sides, annotation.shifted_labels(), strict=True):
        for node, label in zip(side.names, shifted.tolist(), strict=True):
            if node not in graph:
                raise InputError(
                    f"The graph has no node {node!r}. Write to the graph that was analysed."
                )
            labels[node] = label
    return labels


@hookimpl
def nac_graph_clusterers() -> dict[str, Callable[..., Any]]:
    return {"louvain": _louvain}


def _louvain(matrix: Any, k: int, rng: Generator) -> ndarray:
    import networkx
    import numpy as np

    from nac_graph.plugins.toolkit import as_undirected, cluster_by_resolution

    graph = networkx.from_scipy_sparse_array(as_undirected(matrix, "louvain"))
    seed = int(rng.integers(2**31))

    def cluster(resolution: float) -> ndarray:
        labels = np.empty(len(graph), np.int64)
        found = networkx.community.louvain_communities(graph, resolution=resolution, seed=seed)
        for label, members in enumerate(found):
            labels[list(members)] = label
        return labels

    return cluster_by_resolution(cluster, matrix, k)
