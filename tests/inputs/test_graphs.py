"""Graph objects, as users bring them."""

import copy
import os
import pickle

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import nac_graph
from nac_graph import InputError
from tests.helpers import planted, planted_counts, run_python

igraph = pytest.importorskip("igraph")
pytestmark = pytest.mark.filterwarnings("ignore::nac_graph.ReliabilityWarning")
SAMPLE = planted(300, 3)
EXPECTED = nac_graph.nac_test(SAMPLE.matrix, 3, rng=0)


@pytest.fixture
def graph():
    return nx.from_scipy_sparse_array(SAMPLE.matrix)


def statistic(data, k=3, **options):
    return nac_graph.nac_test(data, k, rng=0, **options).statistic


@pytest.mark.parametrize("directed", [False, True])
def test_one_answer_through_networkx_igraph_and_scipy(directed):
    matrix = planted(directed=directed).matrix
    graph = nx.from_scipy_sparse_array(matrix, create_using=nx.DiGraph if directed else nx.Graph)
    for other in graph, igraph.Graph.from_networkx(graph):
        assert other.nac_test(3, rng=0).statistic == statistic(matrix)
        assert other.select_k(rng=0).k == 3
        profile, expected = (
            other.community_profile(3, n_repeats=1, rng=0),
            nac_graph.community_profile,
        )
        assert np.array_equal(
            profile.statistics, expected(matrix, 3, n_repeats=1, rng=0).statistics
        )


def test_isolated_nodes_keep_their_places_and_change_nothing(graph):
    padded = nx.Graph()
    padded.add_nodes_from(["alone", *graph, "apart"])
    padded.add_edges_from(graph.edges)
    result = padded.nac_test(3, rng=0)
    assert result.statistic == EXPECTED.statistic
    assert result.labels.tolist() == [-1, *EXPECTED.labels, -1]
    assert result.n_set_aside == 2 and "2 isolated nodes" in result.summary()
    assert padded.nac_test(labels=result.labels, rng=0).statistic == result.statistic
    assert nx.community.is_partition(padded, result.to_partition(padded))


def test_many_small_components_do_not_capture_the_clusters(graph):
    crowded = nx.disjoint_union_all([graph, *[nx.path_graph(3)] * 30])
    labels = crowded.nac_test(3, rng=0).labels[:300]
    assert len(set(zip(labels, EXPECTED.labels, strict=True))) == 3


@pytest.mark.parametrize(
    ("data", "k", "message"),
    [
        (nx.Graph(), 1, "no nodes"),
        (igraph.Graph(), 1, "no nodes"),
        (nx.empty_graph(5), 1, "no edges"),
        (nx.Graph([(0, 0), (1, 1)]), 1, "once self-loops are dropped"),
        (nx.path_graph(10), 6, "at most 5"),
        (nx.path_graph(10), 0, "at least 1"),
        (nx.path_graph(10), 2.5, "whole number"),
        (nx.path_graph(10), None, "Say what to test"),
        ("graph.gml", 2, "nac_graph.read"),
        ({1: [2]}, 2, "no plugin can read"),
    ],
)
def test_what_cannot_be_tested_is_explained(data, k, message):
    with pytest.raises(InputError, match=message):
        nac_graph.nac_test(data, k)


@pytest.mark.parametrize("clusterer", ["refined", "spectral"])
@pytest.mark.parametrize(
    "degenerate",
    [
        nx.star_graph(150),
        nx.complete_graph(120),
        nx.Graph([(2 * i, 2 * i + 1) for i in range(80)]),
        nx.disjoint_union_all([nx.complete_graph(6)] * 25),
        nx.cycle_graph(130),
        nx.complete_bipartite_graph(60, 60),
    ],
    ids=["star", "clique", "pairs", "cliques", "cycle", "biclique"],
)
def test_tied_eigenvalues_give_one_finite_answer(degenerate, clusterer):
    options = {"clusterer": clusterer, "kind": "undirected", "rng": 0}
    first, second = (degenerate.nac_test(3, **options) for _ in "ab")
    assert np.isfinite(first.statistic) and first.statistic == second.statistic
    assert np.array_equal(first.labels, second.labels)


@pytest.mark.parametrize("shapeless", [nx.complete_graph(40), nx.star_graph(40)], ids=str)
def test_a_clique_or_a_star_is_one_community(shapeless):
    assert shapeless.select_k(rng=0).k == 1


@pytest.mark.filterwarnings("error::RuntimeWarning")
@given(
    st.lists(st.tuples(st.integers(0, 11), st.integers(0, 11)), max_size=40),
    st.booleans(),
    st.sampled_from(
        [
            "crossfit",
            "snac+",
            "fnac+",
            "spectral",
            "likelihood-ratio",
            "bic",
            "ncv",
            "ecv",
            "bethe-hessian",
        ]
    ),
)
def test_any_tiny_graph_gets_an_answer_or_an_explanation(edges, directed, method):
    graph = (nx.MultiDiGraph if directed else nx.MultiGraph)(edges)
    try:
        result = graph.select_k(method=method, rng=0)
    except InputError:
        assert len({node for edge in edges if edge[0] != edge[1] for node in edge}) < 2 or directed
        return
    assert 0 <= result.test.pvalue <= 1 and np.isfinite(result.statistics).all()
    assert len(result.labels) == len(graph)


def test_self_loops_are_dropped_and_counted_alike(graph):
    graph.add_edges_from([(0, 0), (5, 5)])
    for data in graph, igraph.Graph.from_networkx(graph), nx.to_scipy_sparse_array(graph):
        result = nac_graph.nac_test(data, 3, rng=0)
        assert result.statistic == EXPECTED.statistic and "2 self-loops" in result.summary()


def test_parallel_edges_are_summed_and_a_few_barely_matter(graph):
    multi = nx.MultiGraph(graph)
    multi.add_edges_from(list(graph.edges)[::500])
    assert statistic(multi) == statistic(nx.to_scipy_sparse_array(multi))
    assert statistic(multi) == statistic(igraph.Graph.from_networkx(multi))
    fixed = {"labels": SAMPLE.labels, "column_labels": SAMPLE.labels}
    assert statistic(multi, **fixed) == pytest.approx(statistic(graph, **fixed), abs=0.2)


@pytest.mark.parametrize("convert", [lambda g: g, igraph.Graph.from_networkx], ids=["nx", "igraph"])
class TestWeights:
    def test_are_ignored_unless_asked_for(self, graph, convert):
        nx.set_edge_attributes(graph, {e: 1 + i % 3 for i, e in enumerate(graph.edges)}, "weight")
        assert statistic(convert(graph)) == EXPECTED.statistic
        weighted = statistic(convert(graph), weight="weight")
        assert weighted == statistic(nx.to_scipy_sparse_array(graph)) != EXPECTED.statistic

    def test_a_misspelt_name_is_an_error(self, graph, convert):
        with pytest.raises(InputError, match=r"'wieght'.*\['weight'\]"):
            statistic(convert(graph), weight="wieght")

    @pytest.mark.parametrize("bad", [None, "3", float("nan"), float("inf"), -1])
    def test_a_bad_value_names_its_edge(self, graph, convert, bad):
        first, second = next(iter(graph.edges))
        graph.edges[first, second]["weight"] = bad
        with pytest.raises(InputError, match=rf"edge \({first}, {second}\).*leave out weight="):
            statistic(convert(graph), weight="weight")


def test_nodes_of_any_type_go_by_position(graph):
    class Custom:
        pass

    names = [[str(n), (n, "x"), frozenset([n]), Custom(), -n][n % 5] for n in graph]
    result = nx.relabel_nodes(graph, dict(enumerate(names))).nac_test(3, rng=0)
    assert result.statistic == EXPECTED.statistic and result.nodes == names
    assert set().union(*result.communities) == set(names)


def test_repeated_igraph_names_go_by_position(graph):
    named = igraph.Graph.from_networkx(graph)
    named.vs["name"] = ["a", "b"] * 150
    result = named.nac_test(3, rng=0)
    assert result.nodes == named.vs["name"] and result.communities == EXPECTED.communities
    assert named.nac_test(labels=result.communities, rng=0).statistic == result.statistic


def test_views_frozen_graphs_and_subclasses_work_and_stay_unchanged(graph):
    class Mine(nx.Graph):
        pass

    before = copy.deepcopy(graph)
    variants = [graph, nx.freeze(graph.copy()), Mine(graph), nx.MultiGraph(graph)]
    variants += [nx.subgraph_view(graph), graph.subgraph(graph)]
    assert {g.nac_test(3, rng=0).statistic for g in variants} == {EXPECTED.statistic}
    for directed in nx.DiGraph(graph), nx.MultiDiGraph(graph), nx.DiGraph(graph).reverse(False):
        assert directed.nac_test(3, rng=0).run.kind == "directed"
        assert directed.nac_test(3, kind="undirected", rng=0).statistic == EXPECTED.statistic
    assert nx.utils.graphs_equal(graph, before)
    assert b"networkx" not in pickle.dumps(graph.nac_test(3, rng=0))


def test_labels_are_written_back_as_each_library_expects(graph):
    graph.add_nodes_from([300, 301])
    other = igraph.Graph.from_networkx(graph)
    graph.nac_test(3, rng=0).write_to(graph, "group")
    assert [label for _, label in graph.nodes(data="group")] == [*EXPECTED.labels, -1, -1]
    assert {type(label) for _, label in graph.nodes(data="group")} == {int}
    result = other.nac_test(3, rng=0)
    result.write_to(other, "group")
    clustering = result.to_partition(other)
    assert isinstance(clustering, igraph.VertexClustering)
    assert clustering.membership == other.vs["group"] == [*EXPECTED.labels, 3, 4]
    for stranger in nx.path_graph(5), igraph.Graph.Ring(5):
        with pytest.raises(InputError, match="that was analysed"):
            result.write_to(stranger)


class TestBipartite:
    counts = planted_counts().matrix

    @pytest.fixture
    def web(self):
        return nx.bipartite.from_biadjacency_matrix(self.counts)

    def test_sides_come_from_an_attribute_or_an_argument(self, web):
        typed = igraph.Graph.from_networkx(web)
        typed.vs["type"] = [bool(side) for side in typed.vs["bipartite"]]
        bare = nx.create_empty_copy(web, with_data=False)
        bare.add_edges_from(web.edges(data=True))
        for node in bare:
            bare.nodes[node].clear()
        for axis in "rows", "columns":
            expected = statistic(self.counts, 2, axis=axis, kind="bipartite")
            options = {"axis": axis, "weight": "weight"}
            assert statistic(web, 2, **options) == statistic(typed, 2, **options) == expected
            assert statistic(bare, 2, sides=range(120), **options) == expected
        assert bare.nac_test(2, rng=0).run.kind == "undirected"
        with pytest.raises(InputError, match="'bipartite' on every node"):
            bare.nac_test(2, kind="bipartite")

    def test_an_edge_within_a_side_is_an_error(self, web):
        web.add_edge(3, 4)
        with pytest.raises(InputError, match=r"\(3, 4\) joins two nodes on one side"):
            web.nac_test(2)

    def test_labels_for_the_whole_graph_go_in_and_out(self, web):
        typed = igraph.Graph.from_networkx(web)
        options = {"sides": "bipartite", "weight": "weight", "rng": 0}
        found = nac_graph.bicluster(typed, 2, 3, **options)
        clustering = found.to_partition(typed)
        assert clustering.membership == [*found.row_labels, *found.column_labels + 2]
        tested = typed.nac_test(labels=clustering, axis="columns", **options)
        assert np.array_equal(tested.labels, found.column_labels)

    def test_text_nodes_do_not_depend_on_the_hash_seed(self):
        code = (
            "import nac_graph, networkx as nx; G = nx.davis_southern_women_graph(); "
            "r = G.nac_test(2, sides=set(G.graph['top']), rng=0); print(r.statistic, r.labels)"
        )
        answers = {run_python(code, env=os.environ | {"PYTHONHASHSEED": seed}) for seed in "12"}
        assert len(answers) == 1
