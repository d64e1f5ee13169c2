"""Which values are read as weights, and what the user is told."""

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest

import nac_graph
from nac_graph import InputError, Network


def _graph(name="weight"):
    graph = nx.ring_of_cliques(3, 6)
    values = np.random.default_rng(0).gamma(0.5, size=graph.number_of_edges())
    nx.set_edge_attributes(graph, dict(zip(graph.edges, values, strict=True)), name)
    return graph


MATRIX = nx.to_numpy_array(_graph())
LIBRARIES = pytest.mark.parametrize(
    "convert", [nx.Graph, nx.MultiGraph, igraph.Graph.from_networkx]
)


@LIBRARIES
@pytest.mark.parametrize("options", [{"weight": "weight"}, {"noise": "weighted"}])
def test_a_graphs_fractions_are_its_weights(convert, options):
    result = nac_graph.nac_test(convert(_graph()), 3, rng=0, **options)
    assert result.statistic == nac_graph.nac_test(MATRIX, 3, noise="weighted", rng=0).statistic
    assert result.noise == "weighted" and "ignored" not in result.summary()
    assert f"power {result.run.weight_power:g}." in result.summary()


@LIBRARIES
@pytest.mark.parametrize("name", ["weight", "Value"])
def test_the_summary_names_weights_that_were_ignored(convert, name):
    graph = convert(_graph(name))
    assert f"pass weight={name!r}" in nac_graph.nac_test(graph, 3, rng=0).summary()
    assert "ignored" not in nac_graph.nac_test(graph, 3, weight=False, rng=0).summary()


def test_weights_of_one_are_not_worth_a_mention():
    graph = nx.ring_of_cliques(3, 6)
    nx.set_edge_attributes(graph, 1.0, "weight")
    assert "ignored" not in graph.nac_test(3, rng=0).summary()


@pytest.mark.parametrize("form", [np.asarray, pd.DataFrame])
@pytest.mark.parametrize(
    ("values", "options", "remedy"),
    [
        (MATRIX, {}, "noise='weighted'"),
        (MATRIX[:12], {}, "raw counts"),
        (MATRIX[:12], {"noise": "weighted"}, "kind='bipartite'"),
        (np.ceil(MATRIX[:12]), {"noise": "weighted"}, "is for graphs"),
        (-MATRIX, {"noise": "weighted"}, "at least 0"),
    ],
)
def test_a_matrix_must_say_that_it_holds_weights(form, values, options, remedy):
    with pytest.raises(InputError, match=remedy):
        nac_graph.nac_test(form(values), 2, **options)


@pytest.mark.parametrize("options", [{"noise": "poisson"}, {"calibration": "asymptotic"}])
def test_what_is_for_counts_refuses_fractions(options):
    with pytest.raises(InputError, match="is for counts"):
        _graph().nac_test(3, weight="weight", **options)


@pytest.mark.parametrize(("shift", "is_advised"), [(0, False), (1, True)])
def test_rounding_is_advised_only_if_it_keeps_most_values(shift, is_advised):
    with pytest.raises(InputError) as refusal:
        Network.from_matrix(MATRIX[:12] + shift)
    assert ("round_values" in str(refusal.value)) == is_advised


@pytest.mark.filterwarnings("ignore::nac_graph.ReliabilityWarning")
def test_what_rounding_erased_is_counted(tmp_path):
    graph = _graph()
    n_erased = sum(round(weight) == 0 for *_, weight in graph.edges(data="weight"))
    note = f"Rounding erased {n_erased} of 48 values."
    nx.write_weighted_edgelist(graph, tmp_path / "edges.txt")
    assert note in nac_graph.read(tmp_path / "edges.txt", round_values=True).notes
    assert note in Network.from_matrix(np.triu(MATRIX), round_values=True).notes
    assert note in graph.nac_test(1, weight="weight", round_values=True, rng=0).run.notes
