"""The statistics behind modules, against enumeration, dense arithmetic and simulation."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse, stats

from nac_graph.fitting.cumulants import Cumulants, upper_tails
from nac_graph.modules.membership import LatentVariables
from nac_graph.modules.moderation import VariancePrior
from nac_graph.modules.residuals import Residuals, depth_strata
from nac_graph.modules.validation import (
    Refit,
    held_out_sets,
    pvalues_and_stabilities,
    sum_of_correlations,
)
from nac_graph.results.modules import activity


def residuals_of(counts, strata, sizes=None):
    sizes = np.ones(len(counts)) if sizes is None else sizes
    matrix = sparse.csr_array(counts.astype(np.float32))
    return Residuals(matrix, sizes, 0.5, np.asarray(strata), counts.mean(axis=0) + 0.1)


def dense(counts, strata, sizes):
    logs = np.log1p(0.5 * counts / sizes[:, None])
    return logs - np.array([logs[strata == stratum].mean(axis=0) for stratum in strata])


def test_cumulants_of_the_held_out_statistic_are_those_of_all_permutations():
    counts = np.array([[0, 9, 1], [1, 0, 1], [7, 2, 0], [0, 3, 12], [4, 0, 2], [1, 5, 0]])
    strata = np.array([0, 0, 0, 0, 1, 1])
    units = dense(counts, strata, np.ones(6))
    units /= np.linalg.norm(units, axis=0)
    orders = [[*a, *b] for a in itertools.permutations(range(4)) for b in ((4, 5), (5, 4))]
    first, second, third = units[:, 0], units[orders, 1], units[orders, 2]
    values = ((second @ first)[:, None] + third @ first + second @ third.T).ravel()

    found = sum_of_correlations(residuals_of(counts, strata), np.ones(3, bool))
    assert values.mean() == pytest.approx(0, abs=1e-12)
    expected = values[0], values.var(), (values**3).mean()
    assert (found.excess, found.variance, found.third) == pytest.approx(expected, rel=1e-4)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.integers(1, 4))
def test_a_member_is_correlated_with_its_module_less_itself(seed, n_strata):
    rng = np.random.default_rng(seed)
    counts, strata = rng.poisson(3, (30, 9)), np.arange(30) % n_strata
    sizes, weights, labels = rng.uniform(0.5, 2, 30), rng.uniform(0.2, 1, 9), np.arange(9) % 2
    units = dense(counts, strata, sizes)
    units /= np.linalg.norm(units, axis=0)
    others = (labels[:, None] == labels) & ~np.eye(9, dtype=bool)
    rests = units @ (others * weights[:, None])
    expected = (units * rests).sum(axis=0) / np.linalg.norm(rests, axis=0)
    latent = LatentVariables(residuals_of(counts, strata, sizes), labels, weights)
    assert latent.column_correlations(labels) == pytest.approx(expected, abs=1e-4)


def test_two_slices_of_one_module_are_correlated_fully_once_attenuation_is_corrected():
    rng = np.random.default_rng(0)
    counts = rng.poisson(2 * np.exp(rng.normal(0, 0.4, (4000, 1))), (4000, 16))
    labels = np.arange(16) % 2
    latent = LatentVariables(residuals_of(counts, np.zeros(4000, int)), labels, np.ones(16))
    assert np.corrcoef(counts[:, ::2].sum(axis=1), counts[:, 1::2].sum(axis=1))[0, 1] < 0.8
    assert latent.correlations()[0, 1] == pytest.approx(1, abs=0.05)


def test_one_count_in_a_rare_type_does_not_make_a_member():
    rng = np.random.default_rng(0)
    counts = (rng.random((2000, 3020)) < 0.005).astype(int)
    counts[:8, :20] = 30
    labels = np.where(np.arange(3020) < 20, 0, -1)
    latent = LatentVariables(residuals_of(counts, np.zeros(2000, int)), labels, np.ones(3020))
    found = latent.assign(0.01)
    assert (found.correlations[20:] * np.sqrt(2000) > 4).sum() > 30  # a normal tail would take them
    assert (found.labels[:20] == 0).all() and (found.labels[20:] == 0).sum() <= 3


def test_the_prior_of_the_variances_is_recovered():
    rng = np.random.default_rng(0)
    abundances = rng.lognormal(0, 1, 20_000)
    true = abundances**-0.5 * 8 / rng.chisquare(8, 20_000)
    prior = VariancePrior.of(true * rng.chisquare(4, 20_000) / 4, 4, abundances)
    assert prior.degrees_of_freedom == pytest.approx(8, rel=0.12)
    assert np.median(prior.variances * abundances**0.5) == pytest.approx(1, rel=0.03)


@pytest.mark.parametrize(("z", "skewness"), [(3, 0), (3, -1), (2, 0.5), (9, 3)])
def test_tails_of_many_statistics_agree_with_those_of_one(z, skewness):
    expected = stats.norm.sf(Cumulants(z, 1, skewness).normal_score())
    assert upper_tails(np.array([z]), np.array([skewness])) == pytest.approx(expected, rel=1e-3)


def test_thinning_leaves_the_rows_of_a_stratum_alike():
    rng = np.random.default_rng(0)
    sizes = np.array([0.1, 3.0, 1.0, 2.0])
    counts = rng.poisson(sizes[:, None] * 5, (4, 20_000))
    thinned = residuals_of(counts, [0, 0, 1, 1], sizes).at_equal_depth(rng).counts.toarray()
    assert thinned.mean(axis=1) == pytest.approx([0.5, 0.5, 5, 5], rel=0.04)
    assert thinned.var(axis=1) == pytest.approx([0.5, 0.5, 5, 5], rel=0.06)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.lists(st.integers(2, 130), min_size=1, max_size=5), st.integers(0, 99))
def test_every_row_is_held_out_equally_often_and_never_alone(batch_sizes, seed):
    rng = np.random.default_rng(seed)
    batches = np.repeat(np.arange(len(batch_sizes)), batch_sizes)
    strata = depth_strata(rng.random(len(batches)), batches)
    masks = held_out_sets(strata, rng)
    assert len(set(zip(strata, batches, strict=True))) == strata.max() + 1
    assert len(set(np.sum(masks, axis=0))) == 1
    assert all(1 not in np.bincount(strata[mask]) for mask in masks)


def test_a_module_takes_no_evidence_from_a_counterpart_that_lies_mostly_elsewhere():
    labels = np.array([0] * 6 + [1] * 2 + [-1] * 2)
    merged = Refit(np.array([0] * 8 + [-1, 0]), np.array([1e-9]))
    apart = Refit(np.array([1, 1, 1, -1, -1, -1, 0, 0, 0, -1]), np.array([0.1, 1e-4]))
    empty = Refit(np.full(10, -1), np.ones(0))
    pvalues, stabilities = pvalues_and_stabilities(labels, [merged, empty, apart])
    assert pvalues == pytest.approx([3e-9, 0.3])
    assert stabilities == pytest.approx([(6 / 8 + 1) / 2, (2 / 8 + 1) / 2])


def test_high_and_low_follow_the_difference_and_the_t_statistic():
    rng = np.random.default_rng(0)
    labels = np.repeat([0, 1, 2, -1], [20, 20, 2, 1])
    scores = rng.normal(size=(43, 200)) + (labels == 0)[:, None]
    _, differences, signs = activity(scores, labels, 3)
    for cluster in range(3):
        inside, outside = scores[labels == cluster], scores[(labels != cluster) & (labels >= 0)]
        expected = inside.mean(axis=0) - outside.mean(axis=0)
        is_plain = (abs(expected) >= 0.8) & (abs(stats.ttest_ind(inside, outside).statistic) >= 3)
        assert differences[cluster] == pytest.approx(expected)
        assert (signs[cluster] == np.sign(expected) * is_plain).all()


def test_one_shared_column_makes_no_counterpart():
    refit = Refit(np.array([-1] * 9 + [0] * 10), np.array([1e-9]))
    pvalues, stabilities = pvalues_and_stabilities(np.array([0] * 10 + [-1] * 9), [refit])
    assert (pvalues[0], stabilities[0]) == (1, 0)
