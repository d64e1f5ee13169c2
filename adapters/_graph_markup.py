"""GML, GraphML and GEXF: networkx parses them, once the dialects it rejects are mended."""

import re
from typing import Any
from xml.etree.ElementTree import Element, tostring

import networkx
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring
from networkx.readwrite.gexf import GEXFReader

from nac_graph import InputError

_GML_TOKEN = re.compile(
    r'"[^"]*"|#[^\n]*|\b(?:(graph)\s*\[|(multigraph)\s+\d|(label|name)\s+([-+.\d]+)(?=[\s\]]))',
    re.IGNORECASE,
)
_GRAPHML_NAMESPACE = "http://graphml.graphdrawing.org/xmlns"
_GEXF_NAMESPACE = "http://www.gexf.net/1.2draft"
_GEXF_NUMBERS = ("integer", "long", "float", "double", "boolean")
_NOT_GEXF_DATA = ("color", "position", "size", "shape", "thickness", "spells", "meta")


def parse_gml(text: str, *_unused: object) -> Any:
    """Repeated edges and nodes without a label are allowed, as in the files that circulate."""

    def mend(token: re.Match[str]) -> str:
        if token[1]:
            return "graph [ multigraph 1 "
        if token[3]:  # a label such as 007 stays as typed
            return f'{token[3]} "{token[4]}"'
        if token[2] or token[0].startswith("#"):
            return ""
        return re.sub(r"\s*\n\s*", " ", token[0])

    return networkx.parse_gml(_GML_TOKEN.sub(mend, text).split("\n"), label=None)


def parse_graphml(text: str, *_unused: object) -> Any:
    """Defaults of attributes are filled in, which networkx leaves to its caller."""
    root = _single_graph_document(text, "graphml")
    for key in root.iter("key"):
        if "yfiles.type" not in key.attrib:
            key.attrib.setdefault("attr.name", key.attrib["id"])
            key.attrib.setdefault("attr.type", "string")
    _settle_edges(root, "edgedefault", "directed", {"true": "directed", "false": "undirected"})
    root.set("xmlns", _GRAPHML_NAMESPACE)
    graph = networkx.parse_graphml(tostring(root, "unicode"), force_multigraph=True)
    for view, defaults in ((graph.nodes, "node_default"), (graph.edges, "edge_default")):
        for *_, attributes in view(data=True):
            attributes.update(graph.graph.get(defaults, {}) | attributes)
    return graph


def parse_gexf(text: str, *_unused: object) -> Any:
    """Every version is read as 1.2, from which they differ only in drawing and time."""
    root = _single_graph_document(text, "gexf")
    for element in root.iter():
        element[:] = [child for child in element if child.tag not in _NOT_GEXF_DATA]
        for moment in ("start", "end", "timeformat", "mode"):
            element.attrib.pop(moment, None)
    for attribute in root.iter("attribute"):
        if attribute.get("type") not in _GEXF_NUMBERS:
            attribute.set("type", "string")
    for edge in root.iter("edge"):
        edge.attrib.setdefault("weight", "1")  # Gephi leaves out the default
    _settle_edges(root, "defaultedgetype", "type", {})
    for element in root.iter():
        element.tag = f"{{{_GEXF_NAMESPACE}}}{element.tag}"
    reader = GEXFReader(version="1.2draft")
    reader.simple_graph = False  # keeps repeated edges
    graph = reader.make_graph(root.find(f"{{{_GEXF_NAMESPACE}}}graph"))
    for _, attributes in graph.nodes(data=True):
        attributes.update(graph.graph.get("node_default", {}) | attributes)
    return graph


def _single_graph_document(text: str, root_tag: str) -> Element:
    """The XML tree without namespaces, which differ from one writer to the next."""
    try:
        root = fromstring(text.lstrip())
    except DefusedXmlException:
        raise InputError(
            "The XML defines entities, which can expand without limit, so it is not read. Export "
            "the graph again, or remove its DOCTYPE."
        ) from None
    for element in root.iter():
        # yEd keeps labels in its own namespace, where networkx looks for them.
        if "yworks" not in element.tag:
            element.tag = element.tag.rpartition("}")[2]
    if root.tag != root_tag:
        raise ValueError(f"it starts with <{root.tag}>")
    n_graphs = len(list(root.iter("graph")))
    if n_graphs != 1:
        raise InputError(
            f"The file holds {n_graphs} graphs, counting nested ones. Export one flat graph."
        )
    ids = [node.attrib["id"] for node in root.iter("node")]
    known = set(ids)
    if len(known) < len(ids):
        raise InputError("Two nodes have the same id. Give each node its own.")
    for edge in root.iter("edge"):
        for end in (edge.attrib["source"], edge.attrib["target"]):
            if known and end not in known:
                raise InputError(f"An edge ends at {end!r}, which is no node's id. Correct it.")
    return root


def _settle_edges(root: Element, default_key: str, own_key: str, words: dict[str, str]) -> None:
    """Give the graph the direction that its edges state, and each edge an id of its own."""
    graph = next(root.iter("graph"))
    default = graph.get(default_key, "undirected").lower()
    directions = set()
    for number, edge in enumerate(root.iter("edge")):
        edge.set("id", str(number))  # networkx merges parallel edges that share an id
        own = edge.attrib.pop(own_key, default).lower()
        directions.add(words.get(own, own) == "directed")
    if len(directions) > 1:
        raise InputError("The graph mixes directed and undirected edges. Export it as one kind.")
    graph.set(default_key, "directed" if True in directions else "undirected")
