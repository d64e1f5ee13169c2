"""Graph files: GML, GraphML, GEXF, Pajek and JSON, by way of a networkx graph."""

from __future__ import annotations

from dataclasses import replace
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

from nac_graph import InputError, hookimpl
from nac_graph.plugins import InputOptions

if TYPE_CHECKING:
    from pathlib import Path

    from nac_graph import Network, Side
    from nac_graph.readers import Format, Glimpse, ReadOptions

_COMMENTS = r"(?:\s*[#%][^\r\n]*[\r\n])*\s*"
_XML_START = r"\s*(?=<).*<(\w+:)?{}[\s>]"
_PAJEK_START = _COMMENTS + r"\*(vertices|network|partition|vector|edges|arcs|links)\s"
# Infomap's plain lists of links end in .net too, and are left to the reader of tables.
_MAY_BE_PAJEK = r"(.*\n)?[ \t]*\*[a-z]|(?>\s*[#%][^\r\n]*)+\s*\Z"
_GML_START = _COMMENTS + r"(?:(?:creator|version)\b[^\r\n]*+\s*+)*graph\s*\["
_JSON_START = (
    r'(?!.*Biological Observation)\s*\{.*"(nodes|links|edges|elements|items|multigraph)"'
    r"\s*:\s*[\[{tf]"
    r'|\s*\[\s*\{\s*"(source|target|from|data|group)"\s*:'
)


@hookimpl
def nac_graph_formats() -> list[Format]:
    pajek = _format("Pajek", "_pajek:parse_pajek", _PAJEK_START, ".paj")
    return [
        _format("GraphML", "_graph_markup:parse_graphml", _XML_START.format("graphml")),
        _format("GEXF", "_graph_markup:parse_gexf", _XML_START.format("gexf")),
        replace(pajek, options=(*pajek.options, "variable"), recognises=_is_pajek),
        _format("GML", "_graph_markup:parse_gml", _GML_START),
        replace(_format("JSON", "_json_graphs:parse_json", _JSON_START), suffixes=()),
    ]


def _is_pajek(file: Glimpse) -> bool:
    return file.starts_with(_MAY_BE_PAJEK if file.suffix == ".net" else _PAJEK_START)


def _format(title: str, parser: str, start: str, *other_suffixes: str) -> Format:
    """`parser` is imported, and networkx with it, only when a file needs it."""
    from nac_graph.readers import Format

    def read(path: Path, options: ReadOptions) -> Network:
        from nac_graph.plugins.toolkit import read_text, refusing_damage

        parse, notes = resolve_name(f"{__package__}.{parser}"), list[str]()
        text = read_text(path, options, notes).decode()
        with refusing_damage(title):
            graph = parse(text, options, notes)
        return _as_network(graph, options, notes)

    suffixes, options = (f".{title.lower()}", *other_suffixes), ("weight", "sides", "encoding")
    return Format(title.lower(), read, suffixes, options, lambda file: file.starts_with(start))


def _as_network(graph: Any, options: ReadOptions, notes: list[str]) -> Network:
    from nac_graph.plugins.toolkit import to_network

    if len(graph) == 0:
        raise InputError("The graph has no nodes. Export it again.")
    n_repeats = graph.number_of_edges() - len(set(graph.edges()))
    if n_repeats:
        notes.append(f"Summed {n_repeats:,} of the edges, which repeated an earlier one.")
    asked = InputOptions(kind=options.kind, sides=options.sides, round_values=options.round_values)
    network = to_network(graph, replace(asked, weight=options.weight, weighted=options.weighted))
    rows = _named(network.rows)
    columns = rows if network.is_square else _named(network.columns)
    return replace(network, rows=rows, columns=columns, notes=(*notes, *network.notes))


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
