import gzip
import pickle

import networkx as nx
import pytest

from nac_graph import InputError, read
from tests.readers.contents import both_ways, cells, notes

WRITERS = {"gml": nx.write_gml, "graphml": nx.write_graphml, "gexf": nx.write_gexf}
WRITERS["net"] = nx.write_pajek
GML = 'graph [ node [ id 1 label {} ] node [ id 2 label "b" ] edge [ source 1 target 2 ] ]'
GRAPHML = (
    '<graphml>{}<graph edgedefault="undirected"><node id="a"/><node id="b"/>{}</graph></graphml>'
)
EDGE = '<edge id="e" source="a" target="b"/>'


@pytest.mark.parametrize("suffix", WRITERS)
@pytest.mark.parametrize("graph_type", [nx.MultiGraph, nx.MultiDiGraph])
def test_what_networkx_writes(tmp_path, suffix, graph_type):
    graph = graph_type()
    graph.add_nodes_from(["alone", "007", "Zoë b", "NA"])
    graph.add_weighted_edges_from([("007", "Zoë b", 2), ("007", "Zoë b", 3), ("NA", "007", 4)])
    mirror = dict if graph.is_directed() else both_ways
    path = tmp_path / f"graph.{suffix}"
    WRITERS[suffix](graph, path)
    network = pickle.loads(pickle.dumps(read(path)))
    assert network.rows.names == list(graph)
    assert cells(network) == mirror({("007", "Zoë b"): 2, ("NA", "007"): 1})
    assert "--weight weight" in notes(network)
    assert cells(read(path, weight="weight")) == mirror({("007", "Zoë b"): 5, ("NA", "007"): 4})
    with pytest.raises(InputError, match="wieght"):
        read(path, weight="wieght")
    (tmp_path / "unnamed").write_bytes(gzip.compress(path.read_bytes()))
    assert cells(read(tmp_path / "unnamed")) == cells(network)


@pytest.mark.parametrize("suffix", ["gml", "graphml", "gexf"])
def test_sides_and_attributes(tmp_path, suffix):
    graph = nx.davis_southern_women_graph()
    graph.graph.clear()
    nx.set_node_attributes(graph, dict(graph.degree), "visits")
    WRITERS[suffix](graph, tmp_path / f"graph.{suffix}")
    network = read(tmp_path / f"graph.{suffix}")
    assert (network.kind, network.shape) == ("bipartite", (18, 14))
    assert network.columns.names[0] == "E1"
    assert network.rows.attributes["visits"] == network.matrix.sum(axis=1).tolist()


@pytest.mark.parametrize(
    ("label", "name"), [("007", "007"), ('"b"', "b"), ('"graph [ # x"', "graph [ # x")]
)
def test_gml_labels_stay_as_typed(read_text, label, name):
    assert read_text(GML.format(label), "graph.gml").rows.names == [name, "b"]


def test_graphml_defaults_and_edges_that_share_an_id(read_text):
    key = '<key id="w" for="edge" attr.name="n" attr.type="int"><default>3</default></key>'
    network = read_text(GRAPHML.format(key, EDGE * 2), "graph.graphml", weight="n")
    assert cells(network) == both_ways({("a", "b"): 6})


def test_a_declared_encoding_is_followed(read_text):
    text = '<?xml version="1.0" encoding="KOI8-R"?>' + GRAPHML.format("", EDGE).replace(
        '"a"', '"я"'
    )
    assert read_text(text.encode("koi8-r"), "graph.xml").rows.names == ["я", "b"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("*vertices 3\n*arcs\n*edges\n1 2 c Blue\n", both_ways({("1", "2"): 1})),
        ("*Vertices 3\n*Arcslist\n1 2 3\n", {("1", "2"): 1, ("1", "3"): 1}),
        ("*Vertices 3\n*Arcs\n1 2\n*Edges\n2 3\n", {("1", "2"): 1, ("2", "3"): 1, ("3", "2"): 1}),
        ("% two modes\n*Vertices 3 1\n1 a\n*Matrix\n0 4\n", {("a", "3"): 4}),
    ],
)
def test_pajek_sections(read_text, text, expected):
    assert cells(read_text(text, "graph.net", weight="weight")) == expected


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.graphml", GRAPHML.format("", '<edge source="a" target="c"/>'), "'c', which is no node"),
        ("a.graphml", GRAPHML.format("", '<node id="a"/>' + EDGE), "same id"),
        ("a.graphml", GRAPHML.format("<graph/>", EDGE), "2 graphs"),
        ("a.graphml", GRAPHML.format("", EDGE + EDGE.replace("/", ' directed="true"/')), "mixes"),
        ("a.net", "*Vertices 2\n*Edges\n1 3\n", "Line 3 has '3'"),
        ("a.gml", "graph [ ]", "no nodes"),
    ],
)
def test_refusals(read_text, name, text, cause):
    with pytest.raises(InputError, match=cause):
        read_text(text, name)
