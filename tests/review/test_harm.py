"""A review of a graph neither overstates a partition nor spoils one."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special

import nac_graph
from benchmarks import regions
from nac_graph.clustering.graphs.full_block_model import FullBlockModel
from nac_graph.clustering.graphs.planted_partition import PlantedPartition
from nac_graph.clustering.labels import commonest
from nac_graph.data import Dataset
from nac_graph.hierarchy.cuts import Cuts
from nac_graph.review.linking import Mergers

CLIQUES = nx.ring_of_cliques(4, 20)


def review(data, labels):
    return nac_graph.review_communities(data, labels, rng=0)


def test_arbitrary_arcs_are_kept_but_do_not_stand():
    ring = nx.watts_strogatz_graph(200, 10, 0)
    arcs = review(ring, np.arange(200) // 20)
    assert arcs.verdict().startswith("None of the 10 clusters is distinct.")
    frame = arcs.to_frame()
    assert set(frame["advice"]) == {"keep"} and set(frame["verdict"]) == {"gradient"}
    assert frame["stability"].max() < 0.85
    assert "no distinct parts" in review(ring, [0] * 200).verdict()


def test_slices_of_separate_clouds_are_merged():
    drawn = regions.clouds([150, 150], 2, np.random.default_rng(0), apart=12)
    merged = review(drawn.matrix, nac_graph.nac_test(drawn.matrix, 6, rng=0).labels)
    assert merged.k == 2 and set(merged.verdicts) == {"gradient"}


@pytest.mark.parametrize("sizes", [(20, 30), (5, 8), (6, 200)])
def test_the_sides_of_a_complete_bipartite_graph_are_not_merged(sizes):
    graph = nx.Graph(nx.complete_bipartite_graph(*sizes).edges)
    assert review(graph, {node: node < sizes[0] for node in graph}).advice == ["keep", "keep"]


def test_groups_in_one_community_that_link_differently_are_not_merged():
    rates = np.array([[30, 30, 12, 1], [30, 30, 0, 1], [12, 0, 60, 1], [1, 1, 1, 40]]) / 100
    graph = nx.Graph(nx.stochastic_block_model([60] * 4, rates, seed=0).edges)
    assert graph.community_tree(rng=0).k == 3
    assert review(graph, {node: node // 60 for node in graph}).advice == ["keep"] * 4


@pytest.mark.parametrize("size", [1, 5, 10])
def test_small_clusters_of_noise_are_all_merged(size):
    assert review(nx.gnp_random_graph(300, 0.04, seed=0), np.arange(300) // size).k == 1


def test_clusters_that_were_fitted_to_noise_are_all_merged():
    for seed in range(4):
        noise = nx.gnm_random_graph(500, 2500, seed=seed)
        assert review(noise, nx.community.louvain_communities(noise, seed=seed)).k == 1


@settings(max_examples=20)
@given(st.integers(0, 2**32 - 1), st.sampled_from(["directed", "undirected"]))
def test_a_merger_loses_what_the_likelihood_of_the_merged_table_does(seed, kind):
    rng, labels = np.random.default_rng(seed), np.arange(24) % 4
    network = nac_graph.Network.from_matrix(1 + rng.poisson(2, (24, 24)), kind=kind)
    data = Dataset.of(network.matrix, kind)
    model = FullBlockModel(data, PlantedPartition(data))

    def likelihood(labels):
        members = np.eye(4)[labels]
        totals = members.T @ data.matrix @ members * model.n_effective_edges / data.matrix.sum()
        volumes = totals.sum(axis=0) + totals.sum(axis=1)
        return special.xlogy(totals, totals).sum() - special.xlogy(volumes, volumes).sum()

    merged = [likelihood(np.where(labels == other, 0, labels)) for other in (1, 2, 3)]
    # All three save the same, since the parts have one size and no cell is empty.
    differences = Mergers(model, labels).gains(0, np.array([1, 2, 3]), 24) - merged
    assert np.ptp(differences) == pytest.approx(0, abs=1e-3)


def test_random_labels_do_not_stand():
    for seed in range(3):
        labels = np.random.default_rng(seed).integers(3, size=34)
        assert "none stands" in review(nx.karate_club_graph(), labels).verdict()


def test_a_cluster_of_one_node_is_untested():
    graph = CLIQUES.copy()
    graph.add_edges_from((80, node) for node in range(0, 80, 10))
    row = review(graph, np.arange(81) // 20).to_frame().iloc[-1]
    assert row["verdict"] == "untested" and np.isnan([row["pvalue"], row["stability"]]).all()


@pytest.mark.parametrize(
    ("names", "new"), [((2008, 2009, 2010), -2), ((3, 4, 5), -2), ((1, 2, 3), 4)]
)
def test_a_part_that_is_split_off_gets_no_name_that_looks_real(names, new):
    labels = np.repeat(names, [20, 20, 40])
    assert np.unique(review(CLIQUES, labels).labels).tolist() == sorted([*names, new])


def test_a_core_that_is_only_high_degree_is_said_to_be():
    graph = nx.barabasi_albert_graph(400, 4, seed=0)
    core = {node: "core" if degree > 12 else "periphery" for node, degree in graph.degree}
    assert "Degree alone explains" in str(review(graph, core))
    assert "Degree alone explains" in str(graph.nac_test(labels=core, rng=0))
    dense_and_sparse = nx.stochastic_block_model([50, 150], [[0.8, 0.01], [0.01, 0.05]], seed=0)
    assert "Degree alone" not in str(review(dense_and_sparse, "block"))


def test_the_border_of_a_distinct_cluster_is_drawn_as_distinct():
    """The tree's own version of cluster 0 falls just short of being distinct."""
    by_leiden = "0000000000111111222222223345165515666664373511888434444449aaaaaaaaa977775887a"
    labels = np.array([int(digit, 16) for digit in by_leiden])
    found = nx.les_miserables_graph().review_communities(labels, weight=False, rng=0)
    cuts = Cuts(found.tree.leaves, found.tree.places)
    clusters = commonest(cuts.labels_at(found.k), labels)[0].tolist()
    borders = [
        found.tree.verdicts[parting.split]
        for cluster, parting in zip(clusters, cuts.partings(found.k), strict=True)
        if found.verdicts[cluster] == "distinct"
    ]
    assert borders and "gradient" not in borders


def test_a_clusters_misplaced_nodes_do_not_keep_it_from_merging():
    labels = np.arange(80) // 20
    labels[[0, 1, 2, 3, 4, 5, 6, 20, 21, 40, 41]] = 4
    found = review(CLIQUES, labels)
    assert found.k == 4 and found.to_frame()["merge_with"][4] == [0]
    assert np.array_equal(found.better_labels, np.arange(80) // 20)
