"""What every graph adapter shares: from nodes and edges to a `Network` of the right kind."""

import numbers
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from nac_graph._types import Array
from nac_graph.errors import InputError
from nac_graph.inputs.matching import as_list, as_text, readings_of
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
    `by_name_only` and `former_names` are as in `Side`.
    """

    nodes: Sequence[Hashable]
    attributes: Mapping[str, Any]
    sources: Array
    targets: Array
    weights: Any
    directed: bool
    side_attribute: str
    edge_attributes: Mapping[str, Any] = field(default_factory=dict)
    by_name_only: bool = False
    former_names: Sequence[Hashable] | None = None


def graph_to_network(graph: GraphParts, options: InputOptions) -> Network:
    """Build the network that the graph's own type and the user's options call for."""
    options.refuse("a graph", "layer")
    if not len(graph.nodes):
        raise InputError("The graph has no nodes. Check how it was built or read.")
    if not isinstance(graph.nodes, range):
        graph = replace(graph, nodes=as_list(graph.nodes))
    is_by_default = options.weight is None and graph.weights is None
    notes = _ignored_weights(graph.edge_attributes) if is_by_default else []
    if (is_column := _column_mask(graph, options, notes)) is not None:
        return _bipartite(graph, is_column, options, notes)
    network = Network.from_edges(
        graph.sources,
        graph.targets,
        graph.weights,
        kind="directed" if graph.directed else "undirected",
        rows=_whole(graph),
        round_values=options.round_values,
        notes=notes,
    )
    return network.as_kind(options.kind)


def _whole(graph: GraphParts) -> Side:
    return Side(
        graph.nodes,
        graph.attributes,
        by_name_only=graph.by_name_only,
        former_names=graph.former_names,
    )


def _ignored_weights(attributes: Mapping[str, Any]) -> list[str]:
    return [
        f"The edge attribute {name!r} was ignored. To use it, pass weight={name!r}."
        for name in attributes
        if str(name).lower() in _USUAL_WEIGHTS
        and any(isinstance(value, numbers.Real) and value != 1 for value in attributes[name])
    ]


def _column_mask(graph: GraphParts, options: InputOptions, notes: list[str]) -> Array | None:
    """Which nodes are columns, or None if the graph is not to be read as bipartite."""
    if options.kind in ("undirected", "directed"):
        options.refuse(f"kind={options.kind!r}", "sides")
        return None
    if options.sides is not None and not isinstance(options.sides, str):
        return _given_sides(options.sides, _whole(graph))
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
    if not required and is_column.all() == is_column.any():
        notes.append(f"All nodes have one value of {name!r}, so the graph was read as one-sided.")
        return None  # as in a projection, which keeps its nodes' attributes
    if graph.directed and not required and len(np.unique(is_column[graph.sources])) > 1:
        return None  # edges run both ways, and folding them together would lose their direction
    return is_column


def _is_side(value: Any) -> bool:
    return isinstance(value, int | float | np.number | np.bool_) and value in (0, 1)


def _given_sides(sides: Any, nodes: Side) -> Array:
    """From a 0 or 1 for each node, or from the row nodes. A wrong reading fails on the edges."""
    if not isinstance(sides, Iterable):
        raise InputError(f"sides is a {type(sides).__name__}. List the row nodes.")
    n, listed = len(nodes.names), sides if hasattr(sides, "iloc") else as_list(sides)
    values = (
        list(sides.values()) if isinstance(sides, Mapping) else np.ravel(np.array(listed, object))
    )
    if len(values) == n > 2 and all(map(_is_side, values)):
        marks = sides if isinstance(sides, Mapping) else listed
        found = readings_of(marks, nodes, "sides").settled(nodes, np.ones(n, bool), "sides", None)
        if None in found:
            node = nodes.names[found.index(None)]
            raise InputError(f"sides= has no side for {node!r}. Give every node a 0 or a 1.")
        return np.array(found, bool)
    listed = as_list(listed)
    readings: list[tuple[Sequence[Hashable], list[Hashable]]] = [(nodes.names, listed)]
    readings += [(list(map(as_text, nodes.names)), list(map(as_text, listed)))]
    readings += [] if nodes.by_name_only else [(range(n), listed)]
    for names, ids in readings:
        if (chosen := set(ids)) <= set(names):
            return np.array([name not in chosen for name in names])
    stranger = next(iter(set(listed) - set(nodes.names)))
    raise InputError(f"sides= names {stranger!r}, which is not a node. List the row nodes.")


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
    side = Side(names, attributes, positions, len(graph.nodes), graph.by_name_only)
    former = graph.former_names
    return replace(side, former_names=former and [former[position] for position in positions])
