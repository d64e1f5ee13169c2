"""A graph's verdicts: which communities are distinct, and what the summary says."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.metrics import adjusted_mutual_info_score as agreement

import nac_graph
from benchmarks import regions, shapes
from benchmarks.distinct import share_distinct
from nac_graph.clustering.graphs.coarsening import Coarsening
from nac_graph.clustering.labels import renumbered
from nac_graph.hierarchy.graphs.resamples import Resample
from nac_graph.hierarchy.graphs.stability import Matches, are_stable
from nac_graph.hierarchy.specks import are_specks
from tests.helpers import ROOT, planted


def seeded(seed=0):
    return np.random.default_rng(seed)


def tree_of(data, **options):
    return nac_graph.community_tree(data, rng=0, **options)


@settings(max_examples=30)
@given(st.integers(0, 2**32 - 1))
def test_stability_is_the_mean_of_the_best_weighted_jaccard_indices(seed):
    rng = seeded(seed)
    labels, *found = (renumbered(rng.integers(4, size=20)) for _ in range(3))
    coarser = [renumbered(rng.integers(2, size=each.max() + 1)) for each in found]
    probabilities = rng.uniform(0.6, 1, 20)
    weights = (2 * probabilities - 1) ** 2

    def jaccard(first, second):
        return weights[first & second].sum() / max(weights[first | second].sum(), 1e-300)

    def best(cluster, fine, coarse):
        groups = [cut == label for cut in (fine, coarse[fine]) for label in np.unique(cut)]
        return max(min(jaccard(cluster, group), jaccard(~cluster, ~group)) for group in groups)

    pairs = list(zip(found, coarser, strict=True))
    expected = [np.mean([best(labels == c, *pair) for pair in pairs]) for c in np.unique(labels)]
    resamples = [Resample.of(fine, [Coarsening(1.0, coarse)]) for fine, coarse in pairs]
    assert Matches(labels, resamples, probabilities).stabilities() == pytest.approx(expected)


def test_one_fairly_stable_region_among_arbitrary_ones_is_chance():
    sizes = np.ones(10)
    assert are_stable(np.full(10, 0.92), sizes).all()
    assert not are_stable(np.array([0.95] + [0.7] * 9), sizes).any()
    assert are_stable(np.array([0.995] + [0.7] * 9), sizes).tolist() == [True] + [False] * 9


def test_a_ring_lattice_has_regions_and_no_communities():
    ring = nx.watts_strogatz_graph(200, 10, 0)
    chosen = ring.select_k(rng=0)
    tree = chosen.tree
    assert tree.k > 5 and tree.verdict() == (
        f"No distinct communities. The graph is not random, but its {tree.k} regions have "
        "arbitrary borders."
    )
    assert chosen.verdict().startswith(tree.verdict())
    assert set(tree.community_frame()["verdict"]) == set(tree.to_frame()["verdict"]) == {"gradient"}
    assert np.mean(tree.confidence >= 0.95) < 0.5
    assert "Report no communities" in tree.to_html()


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng: regions.geometric(200, 100, rng),  # its corners make its regions stable
        lambda rng: regions.grid(15, 15, rng),  # its two colours link only to each other
        lambda rng: regions.clouds([300], 5, rng),
        lambda rng: regions.projection(300, 150, 5, rng),
        shapes.from_networkx(nx.powerlaw_cluster_graph, 300, 3, 0.9),
    ],
)
def test_geometry_and_triangles_make_no_distinct_communities(draw):
    tree = tree_of(draw(seeded()).matrix)
    assert tree.k > 1 and share_distinct(tree) <= 0.25


@pytest.mark.parametrize(
    "draw",
    [
        regions.planted(600, 2, 0.3, 14),
        lambda rng: regions.with_closure(regions.planted(400, 4, 0.04, 8), 4, rng),
        lambda rng: regions.small_worlds(3, 150, rng),
        lambda rng: shapes.ring_of_cliques(20, 4),
        lambda rng: regions.clouds([200, 200, 60], 2, rng, apart=12),
    ],
)
def test_real_communities_are_whole_and_distinct(draw):
    tree = tree_of((drawn := draw(seeded())).matrix)
    assert tree.k == drawn.labels.max() + 1 and share_distinct(tree) == 1


def test_crumbs_do_not_make_one_community_of_a_continuum():
    ring = nx.watts_strogatz_graph(300, 10, 0)
    tree = tree_of(nx.disjoint_union(ring, nx.complete_graph(12)))
    assert tree.k > 10 and tree.verdict().startswith("1 distinct community, with 4% of the nodes.")


def test_communities_stay_distinct_without_their_hubs_being_dropped():
    assert share_distinct(tree_of(nx.disjoint_union_all([nx.star_graph(15)] * 4))) == 1


def test_specks_are_counted_apart():
    assert not are_specks(np.full(30, 5)).any() and not are_specks(np.array([600, 12])).any()
    camps = nx.Graph(nx.planted_partition_graph(2, 100, 0.15, 0.01, seed=0).edges)
    graph = nx.disjoint_union(camps, nx.complete_graph(6))
    tree = tree_of(graph)
    assert tree.community_frame()["speck"].tolist() == [False, False, True]
    for result in (tree, graph.select_k(rng=0)):
        assert result.verdict().startswith("2 communities. Both are distinct.")
        assert "A speck of 6 nodes is counted apart." in result.verdict()
    hubs = nx.Graph(nx.complete_bipartite_graph(3, 50).edges)
    assert tree_of(hubs).verdict() == "1 community. A speck of 3 nodes is counted apart."


def test_blocks_that_differ_in_the_direction_of_their_links_are_found():
    rates = np.array([[15, 25, 5], [5, 15, 5], [15, 5, 15]]) / 100
    truth = np.arange(300) % 3
    matrix = (seeded().random((300, 300)) < rates[truth][:, truth]).astype(int)
    assert agreement(truth, tree_of(matrix).labels) > 0.95


@pytest.mark.parametrize("subtracts_least", [False, True])
def test_groups_are_found_in_correlations_that_differ_by_a_few_percent(subtracts_least):
    rng, truth = seeded(), np.arange(80) % 4
    series = rng.normal(size=500) + 0.1 * rng.normal(size=(80, 500))
    correlations = np.corrcoef(series + 0.17 * rng.normal(size=(4, 500))[truth])
    assert correlations.min() > 0.95 and (correlations != correlations.T).any()
    tree = tree_of(correlations - subtracts_least * correlations.min(), noise="weighted")
    assert tree.run.kind == "undirected" and agreement(truth, tree.labels) == 1
    assert tree_of(np.corrcoef(series), noise="weighted").k == 1


def test_a_real_asymmetry_of_one_entry_is_still_a_direction():
    weights = np.ones((20, 20))
    weights[0, 1] = 1.001
    assert nac_graph.Network.from_matrix(weights, weighted=True).kind == "directed"


def test_a_stored_tree_keeps_its_verdicts_and_memberships(tmp_path):
    tree = tree_of(regions.half_and_half(20, 20, seeded(), n=200).matrix)
    tree.save(tmp_path / "tree.json")
    loaded = nac_graph.load(tmp_path / "tree.json")
    assert loaded.community_frame().equals(tree.community_frame())
    assert (loaded.memberships() != tree.memberships()).nnz == 0


def test_a_tree_of_the_last_release_claims_no_stability():
    old = nac_graph.load(ROOT / "tests" / "results" / "format_2" / "tree.json")
    assert "distinct" not in old.verdict() and old.community_frame()["stability"].isna().all()
    with pytest.raises(nac_graph.InputError, match="Grow it again"):
        old.memberships()


def test_a_flat_block_model_has_no_coarser_level():
    assert tree_of(planted(900, 12, 0.02, 16).matrix).levels == (12,)
