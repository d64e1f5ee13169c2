import networkx as nx
import numpy as np
import pandas as pd
import pytest

import nac_graph
from nac_graph import InputError
from tests.helpers import planted, planted_counts

SAMPLE = planted(300, 3)
NAMES = [f"n{node}" for node in range(300)]
GRAPH = nx.relabel_nodes(nx.from_scipy_sparse_array(SAMPLE.matrix), dict(enumerate(NAMES)))
BY_NAME = dict(zip(NAMES, np.array(list("xyz"))[SAMPLE.labels].tolist(), strict=True))
nx.set_node_attributes(GRAPH, BY_NAME, "truth")
SETS = [{node for node in NAMES if BY_NAME[node] == label} for label in "xyz"]


@pytest.mark.parametrize(
    "labels",
    [
        "truth",
        BY_NAME,
        dict(reversed(BY_NAME.items())),
        pd.Series(BY_NAME).iloc[::-1],
        pd.Series(SAMPLE.labels),
        pd.Categorical(BY_NAME.values(), categories=list("wxyz")),
        SETS,
        [sorted(members) for members in SETS],
        SAMPLE.labels * 10.0 + 5,
    ],
    ids=lambda labels: type(labels).__name__,
)
def test_every_form_of_a_partition_gives_one_answer(labels):
    expected = GRAPH.nac_test(labels=SAMPLE.labels, rng=0)
    result = GRAPH.nac_test(labels=labels, rng=0)
    assert result.statistic == pytest.approx(expected.statistic, abs=1e-6)
    assert sorted(map(sorted, result.communities)) == sorted(map(sorted, SETS))


def test_louvain_and_leiden_go_straight_in():
    assert GRAPH.nac_test(labels=nx.community.louvain_communities(GRAPH, seed=0), rng=0).k == 3
    other = pytest.importorskip("igraph").Graph.from_networkx(GRAPH)
    clustering = other.community_leiden("modularity")
    assert other.nac_test(labels=clustering, rng=0).labels.tolist() == clustering.membership


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"labels": "truht"}, r"not an attribute.*\['truth'\]"),
        ({"labels": [0, 1]}, "2 entries, but there are 300"),
        ({"labels": SETS[:2]}, "leaves 121 of 300 nodes or rows without a label"),
        ({"labels": [*SETS, {"n0"}]}, "'n0' in two communities"),
        ({"labels": [np.nan, *SAMPLE.labels[1:]]}, "leaves 1 of 300 .* first is named 'n0'"),
        ({"labels": {"stranger": 1}}, "names none of the nodes"),
        ({"labels": np.zeros((300, 2))}, "not one label"),
        ({"labels": range(300)}, "at most 150"),
        ({"labels": "truth", "k": 2}, "labels has 3 communities"),
        ({"k": 2, "column_labels": [0] * 300}, "one cluster"),
        ({"k": 2, "method": "bic"}, "method='bic' is not known"),
        ({"k": 2, "method": "spectral", "calibration": "moments"}, "Use 'bootstrap' or"),
        ({"k": 2, "noise": "gaussian"}, "Use 'auto'"),
        ({"k": 2, "noise": "bernoulli", "calibration": "asymptotic"}, "assumes Poisson"),
        ({"k": 2, "degree_quantile": 1}, "below 1"),
        ({"k": 2, "n_bootstrap": 50}, "need calibration='bootstrap'"),
        ({"k": 2, "axis": "columns"}, "one set of nodes"),
        ({"k": 2, "layer": "counts"}, "does not apply to a graph"),
        ({"k": 2, "rng": "seven"}, "no seed"),
        ({"k": 2, "n_jobs": 0}, "no number of workers"),
    ],
)
def test_bad_labels_and_options_name_the_cause(options, message):
    with pytest.raises(InputError, match=message):
        GRAPH.nac_test(**options)


def test_an_unknown_keyword_is_a_type_error():
    with pytest.raises(TypeError, match=r"'seed'. See rng="):
        GRAPH.nac_test(2, seed=0)


def test_methods_for_undirected_graphs_refuse_other_kinds():
    with pytest.raises(InputError, match="for undirected graphs"):
        nac_graph.select_k(planted_counts().matrix, method="bic")
    with pytest.raises(InputError, match="needs two sides"):
        nac_graph.bicluster(GRAPH)


@pytest.mark.parametrize("rng", [None, np.random.default_rng(1), np.random.SeedSequence(1), [1, 2]])
def test_the_recorded_seed_repeats_any_run(rng):
    first = GRAPH.nac_test(3, rng=rng)
    assert GRAPH.nac_test(3, rng=first.run.seed).statistic == first.statistic
