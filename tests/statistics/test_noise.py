"""Each noise model against simulation with known truth, and against a dense version."""

import numpy as np
import pytest
from scipy import sparse

import nac_graph
from nac_graph.fit_tests import overdispersed
from nac_graph.fit_tests.overdispersed import OverdispersedStatistic
from tests.helpers import planted, planted_counts

FIXED = {"method": "fnac+", "calibration": "moments"}


def fixed_label_statistics(draw, n_draws=150, **options):
    statistics = []
    for seed in range(n_draws):
        sample = draw(seed)
        columns = sample.column_labels + 3 * (np.arange(len(sample.column_labels)) % 2)
        result = nac_graph.nac_test(
            sample.matrix, labels=sample.labels, column_labels=columns, **FIXED, **options
        )
        statistics.append(result.statistic)
    return np.array(statistics)


DRAWS = {
    "sparse simple graph": lambda seed: planted(200, 2, degree=5, seed=seed),
    "dense simple graph": lambda seed: planted(150, 2, 0.5, degree=35, seed=seed),
    "dense Poisson graph": lambda seed: planted(150, 2, 0.5, degree=80, seed=seed, noise="poisson"),
    "overdispersed graph": lambda seed: planted(
        150, 2, 0.5, degree=80, seed=seed, noise="overdispersed", dispersion=1.0
    ),
    "Poisson counts": lambda seed: planted_counts(seed=seed),
    "overdispersed counts": lambda seed: planted_counts(dispersion=0.5, seed=seed),
}


@pytest.mark.parametrize("name", DRAWS)
def test_automatic_noise_gives_a_standard_statistic(name):
    statistics = fixed_label_statistics(DRAWS[name])
    assert abs(statistics.mean()) < 0.3
    assert 0.8 < statistics.std() < 1.2


@pytest.mark.filterwarnings("ignore::nac_graph.ReliabilityWarning")
@pytest.mark.parametrize(
    ("name", "noise", "sign"),
    [
        ("dense simple graph", "poisson", -1),
        ("dense Poisson graph", "bernoulli", 1),
        ("overdispersed counts", "poisson", 1),
    ],
)
def test_the_wrong_noise_is_off_centre(name, noise, sign):
    assert sign * fixed_label_statistics(DRAWS[name], 10, noise=noise).mean() > 3


@pytest.mark.parametrize(
    ("name", "noise"),
    [
        ("dense simple graph", "bernoulli"),
        ("dense Poisson graph", "poisson"),
        ("Poisson counts", "poisson"),
        ("overdispersed counts", "overdispersed"),
    ],
)
def test_reports_the_noise_that_it_chose(name, noise):
    result = nac_graph.nac_test(DRAWS[name](0).matrix, 2, rng=0)
    assert result.noise == noise and noise in result.summary()


def test_one_huge_poisson_column_does_not_hide_overdispersion_in_the_rest():
    rng = np.random.default_rng(0)
    sizes = rng.lognormal(0, 0.7, (200, 1))
    counts = rng.poisson(sizes * 2 * rng.gamma(2, 0.5, (200, 100)))
    counts[:, :2] = rng.poisson(sizes * 1e5, (200, 2))
    result = nac_graph.nac_test(counts, 1, rng=0)
    assert result.noise == "overdispersed" and result.pvalue > 1e-3


def test_blocks_of_groups_give_the_statistic_of_all_at_once(monkeypatch):
    rng = np.random.default_rng(0)
    counts = rng.poisson(1.0, (300, 20))
    groups = rng.choice(np.r_[:16, 32:50], 300)  # the second block has no rows
    null = counts.T @ np.eye(50)[groups], rng.uniform(0.5, 1, (20, 50)), np.arange(20) % 4, 4

    def answers():
        table = OverdispersedStatistic(sparse.csr_array(counts), groups, *null)
        overall, by_row = table.overall()
        along = table.along(np.arange(4.0))
        return np.r_[overall.excess, overall.variance, by_row, along.excess, *table.column_totals]

    at_once = answers()
    monkeypatch.setattr(overdispersed, "_CELLS_PER_BLOCK", 1)
    monkeypatch.setattr(overdispersed, "_FEWEST_GROUPS_PER_BLOCK", 16)
    np.testing.assert_allclose(answers(), at_once)


def test_residual_table_matches_a_dense_sum_over_pairs():
    rng = np.random.default_rng(0)
    counts, labels = rng.poisson(1.0, (7, 12)), np.arange(12) % 3
    weights = rng.uniform(0.5, 1, (12, 1))
    null = counts.sum(axis=0)[:, None], weights, labels, 3
    table = OverdispersedStatistic(sparse.csr_array(counts), np.zeros(7, int), *null)

    weighted = counts * weights.T
    shares = weighted.sum(axis=0) / weighted.sum()
    kernel = (labels[:, None] == labels) / np.bincount(labels, shares)[labels] - 1
    pairs = kernel - np.diag(np.diag(kernel))
    to_residuals = np.eye(12) - shares[:, None]
    excess = variance = third = 0
    growth, all_residuals = weighted.sum(axis=1) ** 1.5, weighted @ to_residuals.T
    noises = growth * np.mean((all_residuals**2).sum(axis=1) / growth)
    for r, noise in zip(all_residuals, noises, strict=True):
        variances, scaled = np.linalg.solve(to_residuals**2, r**2), pairs * r**2
        excess += (r @ kernel @ r - np.diag(kernel) @ variances) / noise
        variance += 2 * np.trace(scaled @ scaled) / noise**2
        third += (8 * np.trace(scaled @ scaled @ scaled) + 4 * r**3 @ pairs**3 @ r**3) / noise**3

    found = table.overall()[0].total()
    expected = excess, variance * 7 / 6, third * (7 / 6) ** 2
    np.testing.assert_allclose((found.excess, found.variance, found.third), expected)
