"""Local moves, the description length, and the test of many communities."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.metrics import adjusted_mutual_info_score as agreement

import nac_graph
from benchmarks import shapes
from nac_graph.clustering.description import Code
from nac_graph.clustering.leiden import leiden, prices_at
from nac_graph.clustering.links import Links
from nac_graph.clustering.mending import mend
from nac_graph.clustering.planted import shortest_partition, with_k_clusters
from nac_graph.fit_tests import own_columns
from nac_graph.inputs.problem import Problem
from nac_graph.runtime.seeds import Seeds
from nac_graph.runtime.workers import Workers
from tests.helpers import loops, planted

SMALL = Problem.of(planted(60, 3, 0.05, 10).matrix, "undirected")
FORTY = shapes.uneven(3000, 40, 0.3, np.random.default_rng(0), spread=3)


def problem_of(graph):
    return Problem.of(nx.to_scipy_sparse_array(graph, weight=None), "undirected")


def modular(links, seed):
    return leiden(links, prices_at(links, 1), np.random.default_rng(seed))


def partitions(n):
    if n == 1:
        return [[0]]
    return [[*own, label] for own in partitions(n - 1) for label in range(max(own) + 2)]


def test_local_moves_reach_the_karate_clubs_known_best_modularity():
    graph = nx.karate_club_graph()
    links, found = Links.of(problem_of(graph)), []
    for labels in (modular(links, seed) for seed in range(5)):
        groups = nx.utils.groups(dict(enumerate(labels))).values()
        found.append(nx.community.modularity(graph, groups, weight=None))
    assert max(found) == pytest.approx(0.4198, abs=1e-4)


def test_compiled_moves_are_the_plain_ones():
    matrix = Links.of(Problem.of(planted(300, 6).matrix, "undirected")).matrix
    with loops(False):
        plain = modular(Links(matrix), 0)
    with loops(True):
        np.testing.assert_array_equal(plain, modular(Links(matrix), 0))


@pytest.mark.parametrize("graph", [nx.barbell_graph(4, 0), nx.cycle_graph(7), nx.wheel_graph(7)])
def test_the_search_finds_the_shortest_of_all_partitions(graph):
    code = Code(problem_of(graph))
    best = max(code.saving(np.array(labels)) for labels in partitions(len(graph)))
    found = shortest_partition(code, Seeds.from_rng(0), Workers(), 3)
    assert code.saving(found) == pytest.approx(best)


def test_the_unit_of_weight_does_not_change_a_description():
    labels = modular(Links.of(SMALL), 0)
    scaled = Code(Problem.of(7 * SMALL.matrix.astype(int), "undirected"))
    assert scaled.saving(labels) == pytest.approx(Code(SMALL).saving(labels))


@settings(max_examples=25)
@given(st.integers(2, 30), st.integers(0, 99))
def test_mending_never_lengthens_and_any_k_can_be_had(k, seed):
    code, rng = Code(SMALL), np.random.default_rng(seed)
    start = rng.permutation(np.arange(SMALL.n_rows) % k)
    mended = mend(code, start, rng)
    assert code.saving(mended) >= code.saving(start)
    assert set(with_k_clusters(code, mended, k, rng)) == set(range(k))


def test_forty_communities_pass_and_thirty_nine_do_not():
    right, short = (nac_graph.nac_test(FORTY.matrix, k, rng=0) for k in (40, 39))
    assert right.pvalue > 0.01 and short.pvalue < 1e-4
    assert agreement(FORTY.labels, right.labels) > 0.99


def test_very_many_communities_are_each_tested_against_their_own_halves(monkeypatch):
    monkeypatch.setattr(own_columns, "_FEWEST_COMMUNITIES", 30)
    monkeypatch.setattr(own_columns, "_FEWEST_CELLS", 0)
    right = nac_graph.nac_test(FORTY.matrix, labels=FORTY.labels, rng=0)
    merged = nac_graph.nac_test(FORTY.matrix, labels=np.maximum(FORTY.labels - 1, 0), rng=0)
    assert right.noise == "any" and right.pvalue > 0.01 and merged.pvalue < 1e-6
    assert merged.community_misfit.argmax() == merged.labels[FORTY.labels == 0][0]


def test_no_faint_community_is_sought_among_many_plain_ones(monkeypatch):
    monkeypatch.setattr("nac_graph.clustering.faint.grow", lambda *_, **__: pytest.fail("sought"))
    matrix = planted(4000, 40, 0.01, 20).matrix
    assert nac_graph.nac_test(matrix, 5, rng=0).pvalue < 1e-12
