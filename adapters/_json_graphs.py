"""Graphs in JSON: lists of nodes and of links, under the names that each library gives them."""

import json
import numbers
from collections import Counter
from typing import Any

import networkx

from nac_graph import InputError
from nac_graph.plugins.toolkit import end_columns, listed, quoted
from nac_graph.readers import ReadOptions

_WRAPPERS = ("elements", "network", "graph")  # Cytoscape.js, VOSviewer, the JSON Graph Format
_NODES, _LINKS = ("nodes", "items", "vertices"), ("links", "edges")
_OF_A_LINK = ("source", "target", "weight")

Record = dict[str, Any]


def parse_json(text: str, options: ReadOptions, notes: list[str]) -> Any:
    data = _unwrapped(json.loads(text))
    if "adjacency" in data:
        return networkx.adjacency_graph(data)
    nodes, links = _nodes_and_links(data)
    keys = _keys_of_ends(links)
    pairs = [(_id(link[keys[0]]), _id(link[keys[1]])) for link in links]
    declared = _is_declared_directed(data, links)
    graph = networkx.MultiGraph() if declared is False else networkx.MultiDiGraph()
    ids = _ids(nodes, {end for pair in pairs for end in pair})
    graph.add_nodes_from((name, _attributes(node)) for name, node in zip(ids, nodes, strict=True))
    if len(graph) < len(nodes):
        raise InputError("Two nodes have the same id. Give each node its own.")
    for ends, link in zip(pairs, links, strict=True):
        if nodes and (strangers := [end for end in ends if end not in graph]):
            raise InputError(
                f"An edge ends at {quoted(strangers[0])}, which is no node. Correct it."
            )
        graph.add_edges_from([(*ends, None, _attributes(link, *keys))])
    if declared is not None or options.kind == "directed":
        return graph
    notes.append("The edges were read as undirected. To keep directions, pass directed=True.")
    return _undirected(graph, options.weight or ("weight" if options.weighted else None), notes)


def _unwrapped(data: Any) -> Record:
    """The object that holds the lists. A bare list holds links, or Cytoscape's elements."""
    if isinstance(data, list):
        return {"elements": data}
    for name in _WRAPPERS if data.keys().isdisjoint((*_LINKS, "adjacency")) else ():
        if isinstance(inner := data.get(name), dict):
            return data | inner
    return data


def _nodes_and_links(data: Record) -> tuple[list[Record], list[Record]]:
    if isinstance(data.get("elements"), list):
        nodes, links = list[Record](), list[Record]()
        for element in data["elements"]:
            record = _record(element)
            is_link = element.get("group") == "edges" or end_columns(list(record))
            (links if is_link and element.get("group") != "nodes" else nodes).append(record)
        return nodes, links
    if data.keys().isdisjoint(_LINKS):
        raise InputError(
            f"This JSON file has {listed(data)}, but no list of links or edges. Export the graph "
            "as an edge list or GraphML."
        )
    nodes, links = (
        next((data[key] for key in keys if key in data), []) for keys in (_NODES, _LINKS)
    )
    if isinstance(nodes, dict):  # by id
        nodes = [node | {"id": name} for name, node in nodes.items()]
    # A node may be only its id, and a link only its ends and any weight.
    return (
        [_record(node) if isinstance(node, dict) else {"id": node} for node in nodes],
        [
            _record(x) if isinstance(x, dict) else dict(zip(_OF_A_LINK, x, strict=False))
            for x in links
        ],
    )


def _record(element: Record) -> Record:
    """Cytoscape.js keeps everything in `data`."""
    is_wrapped = isinstance(element.get("data"), dict) and element.keys().isdisjoint(
        ("id", "source")
    )
    return element["data"] if is_wrapped else element


def _keys_of_ends(links: list[Record]) -> tuple[str, str]:
    if not links or {"source", "target"} <= links[0].keys():
        return "source", "target"
    keys = list(links[0])
    if (ends := end_columns(keys)) is None:
        raise InputError(
            f"It is unclear which of a link's {listed(keys)} are its ends. Call them 'source' and "
            "'target', or export the graph as an edge list or GraphML."
        )
    return keys[ends[0]], keys[ends[1]]


def _is_declared_directed(data: Record, links: list[Record]) -> bool | None:
    """None if the file does not say. In graphology's mixed graphs, each edge does."""
    if "directed" in data:
        return data["directed"] is not False
    settings = data.get("options")
    kind = settings.get("type") if isinstance(settings, dict) else None
    if kind != "mixed":
        return {"directed": True, "undirected": False}.get(str(kind))
    if len(directions := {not link.get("undirected") for link in links}) > 1:
        raise InputError("The graph mixes directed and undirected edges. Export it as one kind.")
    return any(directions)


def _undirected(graph: Any, weight: str | None, notes: list[str]) -> Any:
    """As in an edge list, a pair that is listed both ways keeps the larger of its two values."""
    totals: dict[tuple[Any, Any], Any] = Counter()
    for source, target, attributes in graph.edges(data=True):
        value: Any = attributes.get(weight) if weight else 1
        is_valid = isinstance(value, numbers.Real) and float(value) >= 0
        totals[source, target] += value if is_valid else float("inf")  # kept, to be refused
    result = networkx.MultiGraph()
    result.add_nodes_from(graph.nodes(data=True))
    for source, target in sorted(totals, key=totals.__getitem__, reverse=True):
        if not result.has_edge(source, target):
            result.add_edges_from((source, target, None, x) for x in graph[source][target].values())
    if any(totals.get(pair[::-1], total) != total for pair, total in totals.items()):
        notes.append("A pair that is listed both ways keeps the larger of its two values.")
    return result


def _ids(nodes: list[Record], ends: set[Any]) -> list[Any]:
    """D3 and early networkx link nodes by their places, which count if no ids fit."""
    named = [[_id(node.get(key)) for node in nodes] for key in ("id", "key", "name")]
    if fitting := [names for names in named if ends <= set(names) and None not in names]:
        return fitting[0]
    has_numbers = any(isinstance(name, int) for name in named[0])
    if has_numbers or not ends <= set(range(len(nodes))):
        return next((names for names in named if None not in names), list(range(len(nodes))))
    for node in nodes:
        node.setdefault("name", node.get("id"))
    return list(range(len(nodes)))


def _id(value: Any) -> Any:
    """A tuple is saved as a list, and a running D3 layout puts the node in place of its id."""
    if isinstance(value, dict):
        return value["id" if "id" in value else "index"]
    return tuple(map(_id, value)) if isinstance(value, list) else value


def _attributes(record: Record, *ends: str) -> Record:
    fields = record | record.get("attributes", {})
    return {key: fields[key] for key in fields if key not in ("id", "attributes", *ends)}
