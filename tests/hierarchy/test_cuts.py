"""The shape of a tree, against SciPy's reading of its linkage."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.cluster import hierarchy
from sklearn.metrics import adjusted_rand_score

from nac_graph.hierarchy.branches import Branch
from nac_graph.hierarchy.cuts import Cuts, is_linkage
from nac_graph.hierarchy.graphs.levels import find_levels
from nac_graph.hierarchy.graphs.top_down import split_top_down
from nac_graph.runtime.seeds import Seeds


@st.composite
def trees(draw):
    n = draw(st.integers(2, 12))
    leaves = draw(st.permutations([*range(n), *draw(st.lists(st.integers(-1, n - 1)))]))
    return Cuts(np.array(leaves), np.array(draw(st.permutations(range(1, n)))))


@given(trees())
def test_every_cut_is_the_one_that_scipy_reads_from_the_linkage(cuts):
    linkage, kept = cuts.linkage(), cuts.leaves >= 0
    assert hierarchy.is_valid_linkage(linkage) and hierarchy.is_monotonic(linkage)
    finest = cuts.labels_at(cuts.n_leaves)
    for k in range(1, cuts.n_leaves + 1):
        labels, theirs = cuts.labels_at(k), hierarchy.cut_tree(linkage, k).ravel()
        assert adjusted_rand_score(labels[kept], theirs[finest[kept]]) == 1
        sizes = np.bincount(labels[kept]).tolist()
        assert len(sizes) == k and sizes == sorted(sizes, reverse=True)
        assert (labels[~kept] == -1).all()


@given(trees())
def test_a_tree_comes_back_from_its_linkage(cuts):
    again = Cuts.of_linkage(cuts.labels_at(cuts.n_leaves), cuts.linkage())
    assert (again.leaves.tolist(), again.positions.tolist()) == (
        cuts.leaves.tolist(),
        cuts.positions.tolist(),
    )


@given(trees())
def test_a_linkage_that_uses_a_branch_twice_is_none(cuts):
    linkage = cuts.linkage()
    assert is_linkage(linkage)
    linkage[-1, 0] = linkage[-1, 1]
    assert not is_linkage(linkage)


class Scripted:
    """Halves every branch, and gives each the normal score that is listed for its size."""

    def __init__(self, scores):
        self.by_size = scores

    def scores(self, labels, rng):
        return np.array([self.by_size[size] for size in np.bincount(labels[labels >= 0])])

    def divide(self, labels, rng):
        halves = (np.split(np.flatnonzero(labels == label), 2) for label in range(labels.max() + 1))
        return [Branch.joining(*(Branch(len(half), half) for half in pair), 0) for pair in halves]


@pytest.mark.parametrize(
    ("scores", "pvalues"),
    [
        ({8: 1.2816}, {8: 0.1}),
        ({8: 2.3263, 4: 1.8808}, {8: 0.01, 4: 2 * 0.03}),
        ({8: 2.3263, 4: 9, 2: 2.0537}, {8: 0.01, 4: 0.01, 2: 4 * 0.02}),
    ],
)
def test_a_branch_pays_for_its_share_and_is_no_surer_than_its_parent(scores, pvalues):
    root = Branch(8, np.arange(8))
    split_top_down(root, Scripted(scores), 0.05, Seeds.from_rng(0))
    found = {branch.size: branch.pvalue for branch in root.walk()}
    assert found == pytest.approx(pvalues, rel=1e-3)


@pytest.mark.parametrize(
    ("rates", "levels"),
    [
        ([1] * 7 + [50], (8,)),
        ([1] + [9] * 6 + [50], (2, 8)),
        ([1] + [4] * 2 + [16] * 4 + [50], (2, 4, 8)),
    ],
)
def test_levels_lie_where_the_rate_of_links_jumps(rates, levels):
    assert find_levels(100.0 * np.array(rates), np.ones(8), {8}, lambda k: True) == levels


def test_a_change_point_that_is_not_steady_is_no_level_and_a_known_level_always_is():
    counts = 100.0 * np.array([1] + [4] * 2 + [16] * 4 + [50])
    assert find_levels(counts, np.ones(8), {3, 8}, lambda k: k != 2) == (3, 4, 8)


@given(st.integers(2, 40).flatmap(lambda n: st.permutations(range(1, n))))
def test_the_split_between_two_leaves_is_the_first_that_parts_them(positions):
    cuts = Cuts(np.arange(len(positions) + 1), np.array(positions))
    first, second = np.triu_indices(cuts.n_leaves, 1)
    expected = [
        next(split for split, place in enumerate(positions) if a < place <= b)
        for a, b in zip(first, second, strict=True)
    ]
    assert cuts.splits_between(first, second).tolist() == expected
