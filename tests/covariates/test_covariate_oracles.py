"""The parts of the covariate model, against dense or exhaustive versions."""

from dataclasses import replace
from itertools import permutations, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse, special, stats

from benchmarks.covariate_settings import GraphSetting
from nac_graph.api.levels import in_levels
from nac_graph.clustering.graphs.covariate_partition import CovariatePartition
from nac_graph.data import Covariate, DataMatrix, PairFactors
from nac_graph.fitting.covariate_model import CovariateModel, refitted
from nac_graph.fitting.offset_statistic import OffsetStatistic, OffsetTables, edge_variances
from nac_graph.fitting.trends import fit_trends
from nac_graph.inputs.attributes import Attribute
from nac_graph.ranking.permutation import permutation_pvalue
from nac_graph.ranking.regression import Term, residuals
from nac_graph.ranking.scores import HeldOutScores
from nac_graph.results.attributes import _hypergeometric_tail

SEEDS = st.integers(0, 10**6)


def small_graph(rng, n=14, is_directed=False):
    """Counts, and random factors for three cells."""
    counts, table = rng.poisson(1.5, (n, n)) * (1 - np.eye(n)), rng.uniform(0.1, 3, (3, 3))
    if not is_directed:
        counts, table = counts + counts.T, table + table.T
    factors = PairFactors(np.arange(n) % 3, table.astype(np.float32))
    kind = "directed" if is_directed else "undirected"
    return DataMatrix(sparse.csr_array(counts), kind, pair_factors=factors)


def dense(factors):
    return factors.table[factors.cells][:, factors.cells] * (1 - np.eye(len(factors.cells)))


@given(SEEDS)
def test_products_and_propensities_are_those_of_the_dense_factors(seed):
    graph = small_graph(rng := np.random.default_rng(seed))
    factors, block, groups = graph.pair_factors, rng.random((14, 2)), np.arange(14) // 7
    within = dense(factors) * (groups[:, None] == groups)
    assert np.allclose(factors.times(block), dense(factors) @ block, rtol=1e-4)
    assert np.allclose(factors.times(block, groups), within @ block, rtol=1e-4)
    theta = factors.propensities(degrees := block + 2, groups)
    assert np.allclose(theta * (within @ theta), degrees, rtol=0.05)


@given(SEEDS)
def test_exposures_of_clusters_and_their_unions_are_sums_over_pairs(seed):
    graph = small_graph(rng := np.random.default_rng(seed))
    model, labels = CovariatePartition(graph, graph.pair_factors), rng.permutation(14) % 4
    pairs = np.outer(graph.row_totals, graph.row_totals) * dense(graph.pair_factors)
    between = np.eye(4)[labels].T @ pairs @ np.eye(4)[labels]
    sums = model.cluster_sums(labels)
    assert np.allclose(sums.exposure, between.diagonal(), rtol=1e-4)
    union = model.unions(sums, np.array([0]), np.array([1]), np.zeros(1))
    assert union.exposure[0] == pytest.approx(between[:2, :2].sum(), rel=1e-4)


@given(SEEDS, st.booleans())
def test_posteriors_are_those_of_a_multinomial_over_single_nodes(seed, is_directed):
    graph = small_graph(rng := np.random.default_rng(seed), is_directed=is_directed)
    labels, weights = rng.permutation(14) % 2, graph.matrix.data
    model = CovariateModel(graph, labels, 2, refitted=False)
    scores = np.zeros((14, 2))
    for direction, data in enumerate(graph.directions):
        theta, rates, _ = model.towards(direction)
        for community in (0, 1):
            means = theta * rates[community, labels] * dense(data.pair_factors)
            shares = means / means.sum(axis=1, keepdims=True)
            scores[:, community] += special.xlogy(data.matrix.toarray(), shares).sum(axis=1)
    expected = special.softmax(scores * weights.sum() / (weights @ weights), axis=1)
    assert np.allclose(model.posteriors(np.zeros(14, int))[2], expected[:, 0], atol=1e-3)


def test_factors_are_recovered_beside_correlated_communities():
    setting = GraphSetting(k=3, levels=(3,), strength=4, correlation=0.6, n=600, degree=50)
    network, labels, attributes = setting.draw(np.random.default_rng(0))
    cells = attributes["x"].to_numpy()
    flat = PairFactors(cells, np.ones((3, 3), np.float32), (Covariate(np.arange(3)),))
    graph = DataMatrix(network.matrix, "undirected", pair_factors=flat)

    def strength(labels):
        logs = np.log(refitted(graph, labels).pair_factors.table)
        return np.exp(logs.diagonal().mean() - logs[np.triu_indices(3, 1)].mean())

    assert strength(labels) == pytest.approx(4, rel=0.1)
    assert strength(0 * labels) > 6  # alone, the attribute takes the communities' credit


def test_edge_variances_are_unbiased_for_binary_edges():
    chances = np.array([0.1, 0.5, 0.7, 0.4])
    shares, mean = chances / chances.sum(), np.zeros(4)
    for edges in filter(any, product((0.0, 1.0), repeat=4)):
        row = sparse.csr_array([edges])
        variances = edge_variances(row, shares[row.indices]).toarray()[0]
        mean += variances * np.prod(np.where(edges, chances, 1 - chances))
    assert np.allclose(mean, chances * (1 - chances))


@pytest.mark.parametrize("n_columns", [2, 4])
def test_the_offset_statistic_is_standard_where_rows_expect_unlike_shares(n_columns):
    rng, n, groups = np.random.default_rng(0), 150, np.arange(150) % 3
    exposures = rng.dirichlet(np.ones(n_columns), n)
    scores = []
    for _ in range(400):
        counts = rng.poisson(12 * exposures * rng.uniform(0.5, 2, (3, n_columns))[groups]) * 1.0
        tables = OffsetTables(counts, counts, counts, counts, exposures, counts.sum(axis=1))
        statistic = OffsetStatistic(tables, groups, 3)
        both = statistic.overall()[0], statistic.along(np.arange(n_columns) * 1.0)
        scores.append([each.total().normal_score() for each in both])
    assert np.abs(np.mean(scores, axis=0)).max() < 0.2
    assert np.allclose(np.std(scores, axis=0), 1, atol=0.15)


def test_a_trend_is_the_planted_fold_change_and_not_the_difference_between_types():
    rng, labels = np.random.default_rng(0), np.arange(600) % 2
    x, slopes = labels + rng.normal(size=600), np.append(np.zeros(19), 0.5)
    logs = np.outer(x, slopes) + np.outer(labels, np.arange(20) == 0)
    table = DataMatrix(sparse.csr_array(rng.poisson(20 * np.exp(logs))), "counts")
    covariate = in_levels(Attribute("x", x, None), 50)
    factors = np.log(fit_trends(table, labels, [covariate]).factors[0])
    fitted = np.polyfit(covariate.means, factors - factors[:, 1:19].mean(axis=1)[:, None], 1)[0]
    assert np.allclose(fitted, slopes, atol=0.04)


@given(SEEDS)
def test_leave_one_out_residuals_are_those_of_refitting(seed):
    rng = np.random.default_rng(seed)
    scores = HeldOutScores(np.arange(12), rng.uniform(0.5, 2, 12), rng.normal(size=(12, 3, 2)))
    term = Term.of(Covariate(np.arange(12) % 3))._replace(penalty=0.7)
    design, responses = np.c_[np.ones(12), term.columns.toarray()], scores.values.reshape(12, -1)
    found = residuals(scores, [term]).reshape(12, -1)
    for row in range(12):
        weighted = design.T * scores.weights * (np.arange(12) != row)
        fitted = np.linalg.solve(weighted @ design + np.diag([0, *[0.7] * 3]), weighted @ responses)
        assert np.allclose(found[row], responses[row] - design[row] @ fitted, atol=1e-6)


def test_the_permutation_pvalue_is_that_of_all_permutations():
    angles = np.array([0.1, 0.4, 2.0, 0.3, 2.5, 3.0])
    scores, levels = np.c_[np.cos(angles), np.sin(angles)], np.array([0, 0, 1, 0, 1, 1])
    centred = scores - scores.mean(axis=0)
    sums = [
        np.square(centred[list(order)][levels == 0].sum(axis=0)).sum()
        for order in permutations(range(6))
    ]
    exact = np.mean(np.array(sums) >= sums[0] - 1e-9)
    columns, rng = Term.of(Covariate(levels)).columns, np.random.default_rng(0)
    found = [permutation_pvalue(scores, columns, np.zeros(6), 999, rng) for _ in range(20)]
    assert exact == 0.1 and np.mean(found) == pytest.approx(exact, rel=0.15)
    # Within batches that are the levels themselves, no permutation changes anything.
    assert permutation_pvalue(scores, columns, levels, 999, rng) == 1


@given(st.integers(1, 30), st.integers(1, 30), st.integers(0, 30))
def test_the_tail_of_a_description_is_the_hypergeometric_one(n_marked, n_drawn, count):
    count = min(count, n_marked, n_drawn)
    expected = stats.hypergeom.sf(count - 1, 60, n_marked, n_drawn)
    assert _hypergeometric_tail(count, 60, n_marked, n_drawn) == pytest.approx(expected)


@given(SEEDS)
def test_undirected_factors_expect_the_sum_of_both_directions(seed):
    graph = small_graph(np.random.default_rng(seed), is_directed=True)
    members, sent, received = (
        np.eye(3)[graph.pair_factors.cells],
        graph.row_totals,
        graph.column_totals,
    )
    one_way = np.outer(sent @ members, received @ members) * graph.pair_factors.table / sent.sum()
    volumes = (sent + received) @ members
    both_ways = np.outer(volumes, volumes) * graph.undirected_factors.table / volumes.sum()
    assert np.allclose(both_ways, one_way + one_way.T, rtol=1e-4)
    assert replace(graph, pair_factors=None).undirected_factors is None
