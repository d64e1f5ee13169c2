"""What every graph adapter shares: from nodes and edges to a `Network` of the right kind."""

import numbers
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from nac_graph._types import Array
from nac_graph.errors import InputError
from nac_graph.inputs.network import Network, Side
from nac_graph.inputs.options import InputOptions

_USUAL_WEIGHTS = ("weight", "weights", "value", "count")


class LazyAttributes(Mapping[str, Any]):
    """Attributes that are fetched only when somebody asks for one."""

    def __init__(self, names: Callable[[], Iterable[str]], fetch: Callable[[str], Any]) -> None:
        self._names, self._fetch = names, fetch

    def __getitem__(self, name: str) -> Any:
        if name not in self:
            raise KeyError(name)
        return self._fetch(name)

    def __contains__(self, name: object) -> bool:
        return name in list(self._names())

    def __iter__(self) -> Iterator[str]:
        return iter(self._names())

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)


@dataclass(frozen=True)
class GraphParts:
    """A graph taken apart by its adapter. `side_attribute` is its library's bipartite marker.

    `edge_attributes` has an iterable of values by name. It only serves to notice unused weights.
    """

    nodes: Sequence[Hashable]
    attributes: Mapping[str, Any]
    sources: Array
    targets: Array
    weights: Any
    directed: bool
    side_attribute: str
    edge_attributes: Mapping[str, Any] = field(default_factory=dict)


def graph_to_network(graph: GraphParts, options: InputOptions) -> Network:
    """Build the network that the graph's own type and the user's options call for."""
    options.refuse("a graph", "layer")
    if not len(graph.nodes):
        raise InputError("The graph has no nodes. Check how it was built or read.")
    is_column = _column_mask(graph, options)
    is_by_default = options.weight is None and graph.weights is None
    notes = _ignored_weights(graph.edge_attributes) if is_by_default else []
    if is_column is not None:
        return _bipartite(graph, is_column, options, notes)
    network = Network.from_edges(
        graph.sources,
        graph.targets,
        graph.weights,
        kind="directed" if graph.directed else "undirected",
        rows=Side(graph.nodes, graph.attributes),
        round_values=options.round_values,
        notes=notes,
    )
    return network.as_kind(options.kind)


def _ignored_weights(attributes: Mapping[str, Any]) -> list[str]:
    return [
        f"The edge attribute {name!r} was ignored. To use it, pass weight={name!r}."
        for name in attributes
        if str(name).lower() in _USUAL_WEIGHTS
        and any(isinstance(own, numbers.Real) and own != 1 for own in attributes[name])
    ]


def _column_mask(graph: GraphParts, options: InputOptions) -> Array | None:
    """Which nodes are columns, or None if the graph is not to be read as bipartite."""
    if options.kind in ("undirected", "directed"):
        options.refuse(f"kind={options.kind!r}", "sides")
        return None
    if options.sides is not None and not isinstance(options.sides, str):
        return _outside(graph.nodes, options.sides)
    name = options.sides or graph.side_attribute
    values = graph.attributes.get(name)
    required = options.kind is not None or options.sides is not None
    if values is None or not all(_is_side(value) for value in values):
        if not required and (values is None or name != "bipartite"):
            return None
        raise InputError(
            f"A bipartite graph needs the node attribute {name!r} on every node: 0 for rows and 1 "
            "for columns. Set it, pass the row nodes as sides=, or pass kind='undirected'."
        )
    is_column = np.array(values, dtype=bool)
    if graph.directed and not required and len(np.unique(is_column[graph.sources])) > 1:
        return None  # edges run both ways, and folding them together would lose their direction
    return is_column


def _is_side(value: Any) -> bool:
    return isinstance(value, int | float | np.number | np.bool_) and value in (0, 1)


def _outside(nodes: Sequence[Hashable], row_nodes: Iterable[Hashable]) -> Array:
    listed, known = list(row_nodes), set(nodes)
    for node in listed:
        if node not in known:
            raise InputError(f"sides= names {node!r}, which is not a node. List the row nodes.")
    chosen = set(listed)
    return np.array([node not in chosen for node in nodes])


def _bipartite(
    graph: GraphParts, is_column: Array, options: InputOptions, notes: list[str]
) -> Network:
    flipped = is_column[graph.sources]
    within = np.flatnonzero(flipped == is_column[graph.targets])
    if len(within):
        ends = graph.nodes[graph.sources[within[0]]], graph.nodes[graph.targets[within[0]]]
        kind = "directed" if graph.directed else "undirected"
        raise InputError(
            f"The edge ({ends[0]!r}, {ends[1]!r}) joins two nodes on one side of a bipartite "
            f"graph. Remove it, correct the sides, or pass kind={kind!r}."
        )
    if is_column.all() or not is_column.any():
        raise InputError("The graph has no edges and one side is empty. Check its sides.")
    place = np.where(is_column, np.cumsum(is_column), np.cumsum(~is_column)) - 1
    return Network.from_edges(
        place[np.where(flipped, graph.targets, graph.sources)],
        place[np.where(flipped, graph.sources, graph.targets)],
        graph.weights,
        kind="counts" if options.kind == "counts" else "bipartite",
        rows=_side(graph, np.flatnonzero(~is_column)),
        columns=_side(graph, np.flatnonzero(is_column)),
        round_values=options.round_values,
        notes=notes,
    )


def _side(graph: GraphParts, positions: Array) -> Side:
    def fetch(name: str) -> list[Any]:
        values = graph.attributes[name]
        return [values[position] for position in positions]

    attributes = LazyAttributes(lambda: graph.attributes, fetch)
    names = [graph.nodes[position] for position in positions]
    return Side(names, attributes, positions, len(graph.nodes))
