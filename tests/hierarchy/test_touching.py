"""Groups that touch, finer clusters, and copies of rows, on simulations whose truth is known."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from sklearn.metrics import adjusted_rand_score

import nac_graph
from benchmarks.populations import Assay, Drawn, one_population, touching_types, types
from nac_graph import InputError, ReliabilityWarning
from nac_graph.data import DataMatrix
from nac_graph.hierarchy.tables.stability import (
    HalfSamples,
    candidate_neighbours,
    stabilities_between,
)
from nac_graph.split_tests.tables.gap import Scores
from nac_graph.split_tests.tables.separation import (
    WeightedPoints,
    excess_over_normal,
    excess_standard_error,
)
from tests.helpers import ROOT, touching_and_apart

ASSAY = Assay(400, 2000)


def seeded(seed=0):
    return np.random.default_rng(seed)


@pytest.fixture(scope="module")
def mixed():
    drawn = touching_and_apart()
    return drawn, nac_graph.community_tree(drawn.counts, rng=0)


def test_the_default_cut_has_both_kinds_and_distinct_k_only_the_gaps(mixed):
    drawn, tree = mixed
    assert (tree.k, tree.distinct_k) == (5, 2) and {2, 5} <= set(tree.levels)
    assert adjusted_rand_score(drawn.labels, tree.labels) > 0.7
    assert adjusted_rand_score(drawn.labels == 4, tree.labels_at(2)) > 0.98
    assert tree.to_frame()["verdict"][:4].tolist() == ["distinct", *["touching"] * 3]
    assert tree.verdict().startswith("5 row clusters. 1 is set apart by gaps, and 4 touch:")
    assert "put the border in the same place" in tree.to_html() and tree.explained > 0.8


def test_the_community_frame_has_each_ones_border(mixed):
    drawn, tree = mixed
    frame = nac_graph.load(tree.to_dict()).community_frame()
    assert list(frame) == ["community", "size", "verdict", "stability", "nearest"]
    assert frame["size"].tolist() == np.bincount(tree.labels).tolist()
    apart = frame["community"] == np.bincount(tree.labels[drawn.labels == 4]).argmax()
    assert frame["verdict"].tolist() == np.where(apart, "distinct", "touching").tolist()
    assert frame["stability"][apart].item() > 0.95 and frame["stability"].between(0.6, 1).all()
    assert not apart[frame["nearest"]].any() and (frame["nearest"] != frame["community"]).all()


def test_rows_on_the_wrong_side_of_a_border_have_less_confidence(mixed):
    drawn, tree = mixed
    types_of = np.array([np.bincount(drawn.labels[tree.labels == n]).argmax() for n in range(5)])
    is_right = types_of[tree.labels] == drawn.labels
    assert tree.confidence[~is_right].mean() < 0.8 < 0.9 < tree.confidence[is_right].mean()


def test_the_frame_of_a_graph_of_one_community_and_of_an_earlier_release():
    ring = nx.ring_of_cliques(6, 10).community_tree(rng=0)
    frame, cliques = ring.community_frame(), np.argsort(ring.labels[::10])
    assert set((cliques - cliques[frame["nearest"].to_numpy(int)]) % 6) <= {1, 5}
    assert (frame["stability"] > 0.99).all() and ring.distinct_k is None
    alone = nac_graph.community_tree(np.ones((30, 9)), rng=0).community_frame()
    assert alone["size"].tolist() == [30] and alone.iloc[0, 2:].isna().all()
    old = nac_graph.load(ROOT / "tests" / "results" / "format_2" / "table-tree.json")
    assert old.distinct_k == old.k == len(old.community_frame())


def test_types_that_touch_are_found_within_batches():
    drawn, batches = touching_types(3, 900, 3.6, ASSAY, seeded(1)), np.arange(900) % 2
    kept = seeded().uniform(0.3, 1, (2, 400))[batches]
    counts = seeded().binomial(drawn.counts.toarray(), kept)
    tree = nac_graph.community_tree(counts, batch=batches, rng=0)
    assert "touching" in tree.community_frame()["verdict"].tolist()
    assert adjusted_rand_score(drawn.labels, tree.labels) > 0.65


def test_finer_levels_are_clusters_and_have_markers():
    """Four faint subtypes of one size and equally far apart have no main direction to halve."""
    rng, subtypes = seeded(), np.arange(800) % 4
    activities = np.hstack([np.eye(4)[subtypes], np.zeros((800, 1))])
    activities = np.vstack([activities, np.eye(5)[[4] * 400]])
    programmes = np.vstack([np.kron(np.eye(4), np.full(25, 0.42)), np.zeros(100)])
    programmes = np.hstack([programmes, np.outer(np.arange(5) == 4, rng.normal(0, 2.5, 300))])
    tree = nac_graph.community_tree(ASSAY.measure(activities, programmes, rng), rng=0)
    assert tree.k == 2 and adjusted_rand_score(subtypes, tree.labels_at(5)[:800]) > 0.55
    best = tree.markers(5, k=5).groupby("cluster")["column"].median()
    assert best.index.tolist() == list(range(5))
    within = tree.markers(5, split=3).groupby("side")["column"].max()
    assert (within < 100).all()


def test_markers_are_as_many_as_were_asked_for(mixed):
    drawn, tree = mixed
    many, few = (tree.markers(n, k=2).query("cluster == 0") for n in (120, 10))
    assert len(many) == 120 and many[:10].equals(few)
    halves = nac_graph.bicluster(drawn.counts, 2, 2, rng=0)
    assert halves.markers(120)["row_cluster"].value_counts().max() == 120
    with pytest.raises(InputError, match="k= or split=, and not both"):
        tree.markers(k=2, split=2)


def test_a_tree_without_its_sums_says_that_it_has_only_fifty(mixed):
    stored = mixed[1].to_dict()
    del stored["evidence"]["reference"]
    with pytest.warns(ReliabilityWarning, match="keeps only 50 markers"):
        nac_graph.load(stored).markers(200)
    with pytest.raises(InputError, match="grow it again with rng=0"):
        nac_graph.load(stored).markers(k=2)


@pytest.mark.parametrize("times", [5, 25])
def test_copies_of_rows_make_no_groups_and_are_mentioned(times):
    one = one_population("cloud", 60, ASSAY, seeded())
    for drawn in (one, types([40, 30], ASSAY, seeded())):
        rows = np.tile(np.arange(len(drawn.labels)), times)
        drawn = Drawn(drawn.counts[rows], drawn.labels[rows])
        tree = nac_graph.community_tree(drawn.counts, rng=0)
        assert adjusted_rand_score(drawn.labels, tree.labels) == 1
        review = nac_graph.review_communities(drawn.counts, rows % 4, rng=0)
        assert max(map(len, review.to_frame()["into"])) <= tree.k
        n_copies = len(rows) - len(rows) // times
        assert f"Duplicates: {n_copies:,} of the {len(rows):,} rows" in tree.summary()


def test_rows_that_agree_by_chance_or_by_design_are_no_copies():
    for counts in (seeded().poisson(0.7, (2000, 6)), np.kron(np.eye(3), np.full((30, 40), 5))):
        assert len(np.unique(counts, axis=0)) < len(counts)
        assert not DataMatrix(sparse.csr_array(counts, dtype="f4"), "counts").is_copy.any()


def excess_of(values, is_second):
    return excess_over_normal(
        Scores(np.arange(len(values)), values, is_second), np.ones(len(values))
    )


def test_the_excess_is_that_of_known_laws():
    normal, uniform = seeded().normal(size=200_000), seeded().uniform(-1, 1, 200_000)
    assert excess_of(normal, normal > 0) == pytest.approx(0, abs=0.005)
    assert excess_of(uniform, uniform > 0) == pytest.approx(1 - 2 / np.pi / 0.75, abs=0.005)
    samples = [excess_of(x, x > 0) for x in normal.reshape(1000, 200)]
    # Only its positive half is kept, which has half of its mean square.
    error = np.sqrt(2 * np.mean(np.square(samples)))
    assert error == pytest.approx(excess_standard_error(100, 100), rel=0.15)


@given(st.integers(0, 10**6))
def test_the_share_between_two_sets_is_that_of_an_analysis_of_variance(seed):
    points, weights = seeded(seed).normal(size=(12, 3)), seeded(seed).integers(1, 4, 12)
    repeated, sets = points.repeat(weights, axis=0), (np.arange(12) // 4).repeat(weights)

    def squares(rows):
        return np.square(rows - rows.mean(axis=0)).sum()

    between = squares(repeated[sets < 2]) - sum(squares(repeated[sets == n]) for n in (0, 1))
    found = WeightedPoints(points, weights).between_share(np.arange(4), np.arange(4, 8))
    assert found == pytest.approx(between / squares(repeated))


def test_only_a_border_that_the_points_have_is_stable():
    points, is_second = seeded().normal(size=(600, 6)), np.arange(600) % 2 == 1

    def stability(points, sides):
        return HalfSamples(candidate_neighbours(points), seeded()).correlation(~sides, sides)

    apart = points + 5 * np.outer(is_second, np.eye(6)[0])
    assert stability(apart, is_second) > 0.95
    assert stability(apart, np.arange(600) < 300) < 0.15
    assert stability(points, points[:, 0] > 0) < 0.55


def test_a_large_set_is_stable_beside_a_small_one_that_is_not():
    points = seeded().normal(size=(162, 6))
    points = points[np.argsort(points[:, 0])] + np.outer(np.arange(162) >= 150, np.eye(6)[0])
    large, small = stabilities_between(points[:150], points[150:], seeded())
    assert large > 0.75 and small < large - 0.2
    assert stabilities_between(points[:100], points[100:] + 9, seeded()) == (1, 1)
