"""Graph files: GML, GraphML, GEXF and Pajek, by way of a networkx graph."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from nac_graph import InputError, hookimpl

if TYPE_CHECKING:
    from pathlib import Path

    from nac_graph.inputs.network import Network, Side
    from nac_graph.readers import ReadOptions

_FORMAT_NAMES = {"gml": "GML", "graphml": "GraphML", "gexf": "GEXF", "pajek": "Pajek"}
_USUAL_WEIGHTS = ("weight", "value", "count")


@hookimpl
def nac_graph_read(path: Path, options: ReadOptions) -> Network | None:
    from nac_graph.readers.formats import format_of
    from nac_graph.readers.messages import refusing_damage
    from nac_graph.readers.source import read_text

    name = format_of(path, options)
    if name not in _FORMAT_NAMES:
        return None
    from ._graph_markup import parse_gexf, parse_gml, parse_graphml
    from ._pajek import parse_pajek

    notes: list[str] = []
    text = read_text(path, options, notes).decode()
    with refusing_damage(_FORMAT_NAMES[name]):
        if name == "pajek":
            graph = parse_pajek(text, options, notes)
        else:
            graph = {"gml": parse_gml, "graphml": parse_graphml, "gexf": parse_gexf}[name](text)
    return _as_network(graph, options, notes)


def _as_network(graph: Any, options: ReadOptions, notes: list[str]) -> Network:
    from nac_graph.inputs.gateway import to_network
    from nac_graph.plugins import InputOptions

    if len(graph) == 0:
        raise InputError("The graph has no nodes. Export it again.")
    if options.weight is None:
        notes += _ignored_weights(graph)
    n_repeats = graph.number_of_edges() - len(set(graph.edges()))
    if n_repeats:
        notes.append(f"Summed {n_repeats:,} of the edges, which repeated an earlier one.")
    network = to_network(
        graph,
        InputOptions(
            kind=options.kind,
            weight=options.weight or None,
            sides=options.sides,
            round_values=options.round_values,
        ),
    )
    rows = _named(network.rows)
    columns = rows if network.is_square else _named(network.columns)
    return replace(network, rows=rows, columns=columns, notes=(*notes, *network.notes))


def _ignored_weights(graph: Any) -> list[str]:
    varying = {
        name
        for *_, attributes in graph.edges(data=True)
        for name, value in attributes.items()
        if name.lower() in _USUAL_WEIGHTS and value != 1
    }
    return [
        f"The edge attribute {name!r} was ignored. To use it as counts, pass weight={name!r}."
        for name in sorted(varying)
    ]


def _named(side: Side) -> Side:
    """Call nodes by their label or name where they have one, and else by their id."""
    attributes = dict(side.attributes)
    titles = [title for word in ("label", "name") for title in attributes if title.lower() == word]
    labels = attributes[titles[0]] if titles else side.names
    names = [
        str(node if label is None or label == "" else label)
        for node, label in zip(side.names, labels, strict=True)
    ]
    if titles:
        attributes.setdefault("id", list(side.names))
    return replace(side, names=names, attributes=attributes)
