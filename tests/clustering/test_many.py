"""Local moves, the description length, and the test of many communities."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.metrics import adjusted_mutual_info_score as agreement

import nac_graph
from benchmarks import shapes
from nac_graph.clustering.graphs.local_search import refine_partition
from nac_graph.clustering.graphs.planted_partition import PlantedPartition
from nac_graph.clustering.graphs.search import minimum_description_partition, with_k_clusters
from nac_graph.clustering.leiden import leiden
from nac_graph.clustering.weighted_graph import WeightedGraph
from nac_graph.data.dataset import Dataset
from nac_graph.fit_tests import many_communities
from nac_graph.runtime.seeds import Seeds
from nac_graph.runtime.workers import Workers
from tests.helpers import loops, planted

SMALL = Dataset.of(planted(60, 3, 0.05, 10).matrix, "undirected")
FORTY = shapes.uneven(3000, 40, 0.3, np.random.default_rng(0), spread=3)


def dataset_of(graph):
    return Dataset.of(nx.to_scipy_sparse_array(graph, weight=None), "undirected")


def modular(weighted, seed):
    return leiden(weighted, 1, np.random.default_rng(seed))


def partitions(n):
    if n == 1:
        return [[0]]
    return [[*start, label] for start in partitions(n - 1) for label in range(max(start) + 2)]


def test_local_moves_reach_the_karate_clubs_known_best_modularity():
    graph = nx.karate_club_graph()
    weighted, found = WeightedGraph.of(dataset_of(graph)), []
    for labels in (modular(weighted, seed) for seed in range(5)):
        groups = nx.utils.groups(dict(enumerate(labels))).values()
        found.append(nx.community.modularity(graph, groups, weight=None))
    assert max(found) == pytest.approx(0.4198, abs=1e-4)


def test_compiled_moves_are_the_plain_ones():
    matrix = WeightedGraph.of(Dataset.of(planted(300, 6).matrix, "undirected")).matrix
    with loops(False):
        plain = modular(WeightedGraph(matrix), 0)
    with loops(True):
        np.testing.assert_array_equal(plain, modular(WeightedGraph(matrix), 0))


@pytest.mark.parametrize("graph", [nx.barbell_graph(4, 0), nx.cycle_graph(7), nx.wheel_graph(7)])
def test_the_search_finds_the_shortest_of_all_partitions(graph):
    model = PlantedPartition(dataset_of(graph))
    best = max(model.description_length_gain(np.array(labels)) for labels in partitions(len(graph)))
    found = minimum_description_partition(model, Seeds.from_rng(0), Workers(), 3).labels
    assert model.description_length_gain(found) == pytest.approx(best)


def test_the_unit_of_weight_does_not_change_a_description():
    labels = modular(WeightedGraph.of(SMALL), 0)
    scaled = PlantedPartition(Dataset.of(7 * SMALL.matrix.astype(int), "undirected"))
    assert scaled.description_length_gain(labels) == pytest.approx(
        PlantedPartition(SMALL).description_length_gain(labels)
    )


@settings(max_examples=25)
@given(st.integers(2, 30), st.integers(0, 99))
def test_mending_never_lengthens_and_any_k_can_be_had(k, seed):
    model, rng = PlantedPartition(SMALL), np.random.default_rng(seed)
    start = rng.permutation(np.arange(SMALL.n_rows) % k)
    refined = refine_partition(model, start, rng)
    assert model.description_length_gain(refined) >= model.description_length_gain(start)
    assert set(with_k_clusters(model, refined, k, rng)) == set(range(k))


def test_forty_communities_pass_and_thirty_nine_do_not():
    right, short = (nac_graph.nac_test(FORTY.matrix, k, rng=0) for k in (40, 39))
    assert right.pvalue > 0.01 and short.pvalue < 1e-4
    assert agreement(FORTY.labels, right.labels) > 0.99


def test_very_many_communities_are_each_tested_against_their_own_halves(monkeypatch):
    monkeypatch.setattr(many_communities, "_FEWEST_COMMUNITIES", 30)
    monkeypatch.setattr(many_communities, "_MOST_WORK", 0)
    right = nac_graph.nac_test(FORTY.matrix, labels=FORTY.labels, rng=0)
    merged = nac_graph.nac_test(FORTY.matrix, labels=np.maximum(FORTY.labels - 1, 0), rng=0)
    assert right.noise == "any" and right.pvalue > 0.01 and merged.pvalue < 1e-6
    assert merged.community_misfit.argmax() == merged.labels[FORTY.labels == 0][0]


def test_no_faint_community_is_sought_among_many_plain_ones(monkeypatch):
    monkeypatch.setattr(
        "nac_graph.clustering.graphs.faint.add_community", lambda *_, **__: pytest.fail("sought")
    )
    matrix = planted(4000, 40, 0.01, 20).matrix
    assert nac_graph.nac_test(matrix, 5, rng=0).pvalue < 1e-12
