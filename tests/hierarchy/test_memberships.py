"""A graph's memberships and confidence, and how they are written back."""

import igraph
import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import nac_graph
from benchmarks import distinct, regions, shapes


def seeded(seed=0):
    return np.random.default_rng(seed)


def test_nodes_that_are_half_in_two_communities_show_as_such():
    from_a_half, others_from_one = distinct.distance_from_half(20, seeded())
    assert from_a_half < 0.15 and others_from_one < 0.05
    tree = nac_graph.community_tree(regions.half_and_half(50, 30, seeded()).matrix, rng=0)
    assert np.median(tree.confidence[:50]) < 0.6 and np.median(tree.confidence[50:]) > 0.99


@settings(max_examples=25)
@given(st.integers(2, 30), st.floats(0.05, 0.9), st.booleans(), st.integers(0, 2**16))
def test_any_graph_has_memberships_that_sum_to_one(size, density, is_directed, seed):
    graph = nx.planted_partition_graph(2, size, density, density / 10, seed, is_directed)
    graph.add_edge(0, 1)
    graph.add_node("alone")
    tree = graph.community_tree(rng=seed)
    shares = tree.memberships()
    assert shares.shape == (len(graph), tree.k) and shares.data.min() > 0
    assert shares.sum(axis=1) == pytest.approx((tree.labels >= 0).astype(float))
    known = tree.confidence[tree.labels >= 0]
    assert np.all((known >= 0) & (known <= 1))


def test_confident_nodes_stay_together_under_another_seed():
    matrix = regions.clouds([400], 3, seeded()).matrix
    first, second = (nac_graph.community_tree(matrix, rng=seed) for seed in (0, 1))
    assert distinct.share_together(first, second) >= 0.95


def test_a_table_has_no_memberships():
    with pytest.raises(nac_graph.InputError, match="is for graphs"):
        nac_graph.community_tree(np.ones((30, 9)), rng=0).memberships()


@pytest.fixture(scope="module")
def nested():
    graph = nx.Graph(shapes.nested([2, 3], [1, 5, 12], 40, seeded()).matrix)
    graph = nx.Graph(graph.edges)
    graph.add_node(len(graph))
    return graph


@pytest.mark.parametrize("form", ["graphml", "gexf"])
def test_levels_and_confidence_survive_a_graph_file(nested, form, tmp_path):
    (tree := (graph := nested.copy()).community_tree(rng=0)).write_to(graph)
    getattr(nx, f"write_{form}")(graph, tmp_path / "graph")
    read = getattr(nx, f"read_{form}")(tmp_path / "graph")
    assert [value for _, value in read.nodes(data="nac_k2")] == tree.labels_at(2).tolist()
    confidence = [value for _, value in read.nodes(data="nac_confidence")]
    assert confidence == [*tree.confidence[:-1].tolist(), None]


def test_a_later_result_takes_the_earlier_ones_levels_away_and_leaves_the_users_own(nested):
    for graph in (nested.copy(), igraph.Graph.from_networkx(nested)):
        nodes = graph.vs if isinstance(graph, igraph.Graph) else graph.nodes
        nodes[0]["nac_k99"] = "mine"
        graph.community_tree(rng=0).write_to(graph)
        assert nodes[0]["nac_k2"] in (0, 1) and nodes[0]["nac_confidence"] > 0.5
        graph.nac_test(2, rng=0).write_to(graph)
        titles = nodes[0].attributes() if isinstance(graph, igraph.Graph) else nodes[0]
        assert {title for title in titles if title.startswith("nac")} == {"nac", "nac_k99"}
