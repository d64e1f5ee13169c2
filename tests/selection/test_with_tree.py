"""`select_k` where the walk over K is not enough."""

import numpy as np
import pytest
from sklearn.metrics import adjusted_mutual_info_score as agreement

import nac_graph
from benchmarks import shapes
from nac_graph import InputError, ReliabilityWarning, models
from tests.helpers import planted

MANY = shapes.uneven(2500, 36, 0.3, np.random.default_rng(0), spread=2)
NO_BLOCK_MODEL = models.sample_dclvm(1000, 3, mean_degree=25, rng=0).matrix


def test_a_clear_fit_says_so():
    result = nac_graph.select_k(planted(450, 3, degree=30).matrix, rng=0)
    assert (result.basis, result.tree, result.profile) == ("fit", None, None)
    assert result.verdict().startswith("3 communities. That fits")


def test_many_communities_are_reached_without_trying_each_k():
    result = nac_graph.select_k(MANY.matrix, rng=0)
    assert (result.k, result.basis) == (36, "fit") and len(result.ks) <= 12
    assert agreement(MANY.labels, result.labels) > 0.99


def test_when_nothing_fits_the_answer_is_the_trees_default_cut():
    result = nac_graph.select_k(NO_BLOCK_MODEL, rng=0)
    tree = nac_graph.community_tree(NO_BLOCK_MODEL, rng=0)
    assert (result.fits, result.basis) == (False, "tree") and result.profile is not None
    np.testing.assert_array_equal(result.labels, tree.labels)
    assert result.verdict().startswith(f"{tree.verdict()} No K that was tested fits")


def test_a_bound_that_bites_is_obeyed_and_reported():
    with pytest.warns(ReliabilityWarning, match="k_max=5 set the answer.* 36"):
        result = nac_graph.select_k(MANY.matrix, 5, rng=0)
    assert result.k == result.ks.max() == result.labels.max() + 1 == 5
    assert result.verdict().startswith("5 communities, the most that k_max allows")


@pytest.mark.filterwarnings("ignore::nac_graph.ReliabilityWarning")
def test_a_pass_for_want_of_power_is_no_fit():
    result = nac_graph.select_k(planted(120, 12, 0.02, 8).matrix, rng=0)
    assert (result.pvalues[result.ks < 12] > result.alpha).any()
    assert (result.k, result.fits, result.basis) == (12, False, "tree")
    assert "too little power" in result.verdict()


def test_an_unknown_fallback_is_refused():
    with pytest.raises(InputError, match=r"fallback.*elbow"):
        nac_graph.select_k(NO_BLOCK_MODEL, fallback="knee")
