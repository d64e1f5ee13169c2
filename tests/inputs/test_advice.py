"""Objects as users bring them. Where one is refused, the error's advice is followed."""

import re

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import nac_graph
from nac_graph import InputError
from nac_graph.inputs.gateway import to_network
from nac_graph.inputs.options import InputOptions

GRAPH = nx.empty_graph(np.random.default_rng(0).permutation(60).tolist())
GRAPH.add_edges_from(nx.planted_partition_graph(2, 30, 0.4, 0.03, seed=0).edges)
EDGES, HALVES = np.array(GRAPH.edges), np.arange(60) // 30
TRUTH = dict(enumerate(HALVES.tolist()))
TABLE = pd.DataFrame(np.random.default_rng(0).poisson(np.kron([[6, 1], [1, 6]], np.ones((30, 20)))))
TABLE = TABLE.add_prefix("g").add_prefix("c", axis=0)


def refusal(function, *arguments, **keywords):
    with pytest.raises(InputError) as caught:
        function(*arguments, **keywords)
    return str(caught.value)


def read(data, **options):
    return to_network(data, InputOptions(**options))


def groups(result):
    return sorted(map(sorted, result.communities))


class TestGraphsFromNetworkx:
    @pytest.fixture
    def convert(self):
        return pytest.importorskip("igraph").Graph.from_networkx

    @pytest.mark.parametrize("labels", [TRUTH, pd.Series(TRUTH), [{*range(30)}, {*range(30, 60)}]])
    def test_integer_names_are_not_taken_for_positions(self, convert, labels):
        graph = convert(GRAPH)
        assert "vs['name'] = graph.vs['_nx_name']" in refusal(
            nac_graph.review_communities, graph, labels
        )
        assert (
            "names or positions" in nac_graph.nac_test(graph, labels=labels, rng=0).summary()[:80]
        )
        graph.vs["name"] = graph.vs["_nx_name"]
        assert nac_graph.review_communities(graph, TRUTH, rng=0).verdict() == "Both clusters stand."

    def test_other_names_are_matched_and_positions_still_work(self, convert):
        graph, in_order = convert(nx.relabel_nodes(GRAPH, "n{}".format)), HALVES[list(GRAPH)]
        named = {f"n{node}": label for node, label in TRUTH.items()}
        for labels in (named, pd.Series(named), in_order, dict(enumerate(in_order))):
            assert (nac_graph.nac_test(graph, labels=labels, rng=0).labels == in_order).all()

    def test_results_and_clusterings_know_their_own_names(self, convert):
        graph, reordered = convert(GRAPH), convert(nx.Graph(GRAPH.edges))
        clustering = reordered.nac_test(2, rng=0).to_partition(reordered)
        own, of_networkx = graph.nac_test(2, rng=0), GRAPH.nac_test(2, rng=0)
        for data, labels in ((graph, own), (graph, of_networkx), (GRAPH, clustering)):
            found = data.nac_test(labels=labels, rng=0).labels
            assert len({*zip(found, HALVES[list(GRAPH)], strict=True)}) == 2
        with pytest.warns(nac_graph.ReliabilityWarning, match="read as positions"):
            own.plot_map(color_by=TRUTH)

    def test_results_cross_between_the_two_only_by_name(self, convert):
        graph = convert(GRAPH)
        assert "by their positions" in refusal(graph.nac_test(2, rng=0).write_to, GRAPH.copy())
        (result := GRAPH.nac_test(2, rng=0)).write_to(graph)
        assert graph.vs["nac"] == result.labels.tolist()
        in_order = nx.empty_graph(range(59, -1, -1))
        in_order.add_edges_from(GRAPH.edges)
        change = nac_graph.compare_networks([graph, convert(in_order)], rng=0)
        assert (groups(change), change.moved) == ([list(range(30)), list(range(30, 60))], [])


WEIGHTED = np.column_stack([EDGES, np.full(len(EDGES), 2)])


@pytest.mark.parametrize("form", [np.array, np.ndarray.tolist, lambda array: tuple(array.tolist())])
@pytest.mark.parametrize(
    "array", [EDGES, EDGES.T, WEIGHTED, WEIGHTED.T], ids=["m2", "2m", "m3", "3m"]
)
def test_the_code_for_an_array_of_edges_works(array, form):
    code, weight = re.search(
        r"Pass (.*\))(?:, with weight='(w)')?\.", refusal(read, form(array))
    ).groups()
    network = read(eval(code, {"networkx": nx, "data": form(array)}), weight=weight)
    assert (network.shape[0], network.n_edges) == (60, 389)
    assert set(network.matrix.data) == {2 if 3 in array.shape else 1}
    assert {type(node) for node in network.rows.names} == {int}


@pytest.mark.parametrize("form", [list, np.array, tuple, pd.Series])
def test_weights_in_place_of_their_name(form):
    graph, values = pytest.importorskip("igraph").Graph(EDGES.tolist()), np.linspace(1, 2, 389)
    message = refusal(nac_graph.community_tree, graph, weight=form(values))
    assert len(message) < 200
    assert "graph.es['weight'] = values" in message
    graph.es["weight"] = values
    assert read(graph, weight="weight").matrix.sum() == pytest.approx(2 * values.sum())


def test_a_frame_that_was_turned_after_reading():
    frame = TABLE.T.rename_axis("gene").reset_index().T
    assert (read(frame.iloc[1:]).matrix.toarray() == TABLE.to_numpy()).all()
    code = re.search(r"use (.*)\.$", refusal(read, frame))[1]
    assert read(eval(code, {"frame": frame})).columns.names == list(TABLE)
    assert "apply(pandas.to_numeric)" in refusal(read, TABLE.astype(str))
    assert read(TABLE.astype(str).apply(pd.to_numeric)).shape == (60, 40)
    spoilt = TABLE.astype(object)
    spoilt.loc["c3", "g2"] = "n.d."
    assert "('c3', 'g2') is 'n.d.'" in refusal(read, spoilt)


def test_names_that_differ_in_spelling_are_shown_side_by_side():
    table = TABLE.set_axis([f"AC{n}.1" for n in range(60)])
    labels = pd.Series(HALVES, [f"AC{n}-1" for n in range(60)])
    for given in (labels, labels.to_dict()):
        message = refusal(nac_graph.review_communities, table, given)
        assert "it has 'AC0-1', and the data has 'AC0.1'" in message
        assert "order" not in message


def test_missing_labels_are_counted_and_the_first_is_named():
    labels = {node: label for node, label in TRUTH.items() if node not in (6, 9)}
    message = refusal(nac_graph.nac_test, nx.Graph(sorted(GRAPH.edges, key=min)), labels=labels)
    assert re.search("leaves 2 of 60 nodes .* The first is named [69] ", message)


def test_batches_coded_minus_one_and_one():
    one, other = (
        nac_graph.nac_test(TABLE, 2, batch=np.tile(x, 30), rng=0) for x in ([-1, 1], [0, 1])
    )
    assert one.statistic == other.statistic
    tree = nac_graph.community_tree(TABLE, rng=0)
    assert (tree.predict(TABLE, batch=np.tile([-1, 1], 30))["label"] == tree.labels).all()


@pytest.mark.parametrize("function", ["nac_test", "select_k", "community_tree", "bicluster"])
def test_a_result_is_valid_as_labels(function):
    result = getattr(nac_graph, function)(TABLE, *[2] * (function == "nac_test"), rng=0)
    shuffled = TABLE.sample(frac=1, random_state=0)
    halves = sorted(sorted(TABLE.index[half == HALVES]) for half in (0, 1))
    assert groups(nac_graph.nac_test(shuffled, labels=result, rng=0)) == halves


def test_a_result_keeps_its_names_and_an_unclear_side_is_refused():
    review = nac_graph.review_communities(
        GRAPH, {n: "ab"[half] for n, half in TRUTH.items()}, rng=0
    )
    assert sorted(nac_graph.nac_test(GRAPH, labels=review, rng=0).community_names) == ["a", "b"]
    square = TABLE.to_numpy()[10:50]
    both = nac_graph.bicluster(square, 2, 2, rng=0)
    assert "row_labels" in refusal(nac_graph.nac_test, square, labels=both, kind="counts")


def test_ids_that_were_used_as_positions():
    ids = EDGES * 10**10
    matrix = sparse.coo_array((np.ones(len(ids)), ids.T), shape=(6 * 10**11,) * 2)
    assert "numpy.unique(ids, return_inverse=True)" in refusal(read, matrix)
    places = np.unique(ids, return_inverse=True)[1].reshape(ids.shape)
    assert read(sparse.coo_array((np.ones(len(ids)), places.T), shape=(60, 60))).n_edges == 389


@pytest.mark.filterwarnings("error")
def test_no_warning_leaks_from_numpy_or_scipy():
    values = np.random.default_rng(0).random(60)
    usual, huge = (
        nac_graph.rank_attributes(TABLE, {"x": values * x}, rng=0) for x in (1, 2.0**1000)
    )
    assert usual.to_frame().equals(huge.to_frame())
    assert "too large" in refusal(read, TABLE * 1e306)
    assert "complex" in refusal(read, np.array([[1j, 2]] * 9))


def test_the_estimators_masks_index_the_frame():
    frame = TABLE.copy()
    frame.insert(0, "total", TABLE.sum(axis=1))
    frame = pd.concat([frame.sum().to_frame("total").T, frame])
    plain, fitted = (nac_graph.NACBiclustering(2, 2, random_state=0).fit(X) for X in (TABLE, frame))
    assert (fitted.rows_.shape, fitted.columns_.shape) == ((4, 61), (4, 41))
    assert fitted.row_labels_[0] == fitted.column_labels_[0] == -1
    for number in range(4):
        assert frame.iloc[fitted.get_indices(number)].equals(TABLE.iloc[plain.get_indices(number)])
    assert (fitted.predict(frame) == fitted.row_labels_).all()
