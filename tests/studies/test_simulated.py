"""A small seeded part of each study in `benchmarks/`. A broken calibration fails here."""

from functools import partial

import numpy as np
import pytest
from scipy import stats
from sklearn.metrics import roc_auc_score

from benchmarks import common, null, selection, tails
from benchmarks.paper.simulations import area_under_roc
from benchmarks.settings import (
    BICLUSTERS,
    NO_COMMUNITIES,
    NULL_CLOSE_CLUSTERS,
    NULL_GRAPHS,
    NULL_OTHER_KINDS,
    SELECTION,
)
from benchmarks.weighted_settings import NULL_WEIGHTED
from nac_graph.fit_tests.explained import held_out_structure

NULL = NULL_GRAPHS | NULL_OTHER_KINDS
run = partial(common.replicate, seed=1234, jobs=1)


@pytest.fixture(autouse=True)
def without_the_share_explained(monkeypatch):
    """No check here reads it, and it takes longer than the test itself."""

    def as_of_one_community(dataset, labels, seeds):
        return held_out_structure(dataset, 0 * labels, seeds)

    monkeypatch.setattr("nac_graph.fit_tests.method.held_out_structure", as_of_one_community)


N_POOLED = 630  # draws of one family of settings
MOST_REJECTIONS = 45


def holds_its_size(pvalues):
    assert len(pvalues) == N_POOLED
    return np.count_nonzero(pvalues < 0.05) <= MOST_REJECTIONS


def test_the_pooled_check_passes_a_size_of_5_percent_and_fails_one_of_10():
    assert stats.binom.cdf(MOST_REJECTIONS, N_POOLED, 0.05) > 0.99
    assert stats.binom.cdf(MOST_REJECTIONS, N_POOLED, 0.10) < 0.01


@pytest.mark.parametrize("family", [NULL_GRAPHS, NULL_OTHER_KINDS], ids=["graphs", "other kinds"])
def test_the_true_k_is_centred_and_rarely_rejected(family):
    pooled = []
    for name, setting in family.items():
        draws = run(partial(null.one_test, setting, setting.k), N_POOLED // len(family))
        statistics, pvalues = draws.T
        assert np.mean(pvalues < 0.05) <= 0.125, name
        assert -0.75 < statistics.mean() < 0.3 and 0.6 < statistics.std() < 1.3, name
        pooled += list(pvalues)
    assert holds_its_size(np.array(pooled))


@pytest.mark.parametrize("name", NULL_CLOSE_CLUSTERS)
def test_similar_clusters_are_labelled_well_enough_to_fit(name):
    setting = NULL_CLOSE_CLUSTERS[name]
    pvalues = run(partial(null.one_test, setting, setting.k), 30)[:, 1]
    assert np.count_nonzero(pvalues < 0.05) <= 5


@pytest.mark.parametrize("name", NULL_WEIGHTED)
def test_weights_do_not_move_the_statistic(name):
    setting = NULL_WEIGHTED[name]
    statistics, pvalues = run(partial(null.one_test, setting, setting.k), 10).T
    assert np.count_nonzero(pvalues < 0.05) <= 2 and abs(statistics.mean()) < 1
    assert run(partial(null.one_test, setting, setting.k - 1), 1)[0, 1] < 1e-6


@pytest.mark.parametrize("name", ["dense", "K = 8"])
def test_that_check_fails_for_the_published_formula(name):
    published = partial(null.one_test, NULL[name], NULL[name].k, calibration="asymptotic")
    assert run(published, 5)[:, 0].mean() < -0.85


def test_the_tail_holds_with_fixed_labels():
    pvalues = np.array(tails.fixed_label_pvalues(8, False, 1500, np.random.default_rng(1)))
    assert 50 <= np.count_nonzero(pvalues < 0.05) <= 100
    assert np.count_nonzero(pvalues < 0.002) <= 9


@pytest.mark.parametrize(
    "name",
    ["B1, equal sizes, degree 8", "B1, sizes 1:2:3:4, degree 35", "B2, degree 13", "B3, degree 13"],
)
def test_hard_settings_of_the_selection_study(name):
    assert run(partial(selection.choices, SELECTION[name], ["default"]), 2).tolist() == [[4], [4]]


@pytest.mark.parametrize("draw", [8, 13, 27])
def test_an_eigenvalue_that_is_only_just_out_of_the_noise_is_not_missed(draw):
    """In these draws the rough eigensolver alone would accept too few communities."""
    rng = np.random.default_rng([0, draw])
    assert selection.choices(SELECTION["B2, degree 8"], ["default"], rng) == [4]


def test_a_half_split_is_clustered_with_enough_care():
    setting = SELECTION["B1, equal sizes, degree 13"]
    assert np.count_nonzero(run(partial(selection.choices, setting, ["SNAC+"]), 6) == 4) >= 5


def test_a_cluster_that_differs_in_a_few_genes_is_not_missed():
    setting = NULL["negative binomial 0.3, marker genes"]
    assert np.median(run(partial(null.one_test, setting, setting.k - 1), 9)[:, 1]) < 1e-6


@pytest.mark.parametrize("name", NO_COMMUNITIES)
def test_no_false_structure(name):
    assert (run(partial(selection.choices, NO_COMMUNITIES[name], ["default"]), 8) == 1).all()


def test_the_latent_variable_model_is_rejected_at_its_true_k():
    assert run(selection.dclvm_pvalue, 3).max() < 1e-6


@pytest.mark.parametrize("name", BICLUSTERS)
def test_four_by_six_biclusters(name):
    assert run(partial(selection.both_numbers, BICLUSTERS[name]), 2).all()


def test_the_area_under_the_roc_curve_has_the_standard_error_that_repeats_show():
    rng = np.random.default_rng(0)
    samples = [(rng.normal(size=40).round(1), rng.normal(1, 2, 90).round(1)) for _ in range(1000)]
    areas, errors = np.transpose([area_under_roc(*two) for two in samples])
    is_alternative = np.arange(130) >= 40
    assert areas[0] == pytest.approx(roc_auc_score(is_alternative, np.concatenate(samples[0])))
    assert errors.mean() == pytest.approx(areas.std(), rel=0.07)
