"""The parts of a comparison, against dense formulas, enumeration and scipy."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse, special, stats

from benchmarks.change_settings import Series
from nac_graph.clustering.embedding import regularised_scale
from nac_graph.comparison import held_out
from nac_graph.comparison.blocks import _matched
from nac_graph.comparison.cancelling import _Centred
from nac_graph.comparison.em import Labelling
from nac_graph.comparison.events import Event, events_between
from nac_graph.comparison.mixing import mixing_changes
from nac_graph.comparison.model import Layer, Shares, as_memberships, posteriors
from nac_graph.comparison.moves import _as_mover, _fit_mixture, discoveries, find_moves
from nac_graph.comparison.node_likelihoods import LayerLikelihood
from nac_graph.comparison.separation import Homogeneity, equivalence_pvalues, log_likelihood_ratios
from nac_graph.data import DataMatrix, Dataset

quick = settings(max_examples=25, deadline=None, derandomize=True)
seeds = st.integers(0, 10_000)


def table(values):
    return sparse.csr_array(np.array(values, float))


def layer_of(matrix, kind="undirected"):
    dataset = Dataset.of(sparse.csr_array(matrix, dtype=np.float32), kind)
    return Layer(dataset, np.flatnonzero(dataset.kept_rows), matrix.shape[0])


def dense(shares):
    k = len(shares.overall)
    return shares.at(*np.indices((k, k)).reshape(2, -1)).reshape(k, k)


def multinomial_rows(k, n, rng, concentration=None):
    labels, chances = np.arange(n) % k, 0.6 * np.eye(k) + 0.4 / k
    own = chances[labels]
    if concentration:
        own = np.array([rng.dirichlet(concentration * row) for row in own])
    return table(rng.multinomial(20, own)), as_memberships(labels, k), chances


@pytest.mark.parametrize("k", [3, 40])
def test_shares_are_distributions_near_the_true_ones(k):
    counts, memberships, truth = multinomial_rows(k, 8000, np.random.default_rng(0))
    found = dense(shares := Shares.fit(counts, memberships))
    assert np.allclose(found.sum(axis=1), 1) and np.allclose(found, truth, atol=0.03)
    assert np.allclose(shares.sums_of_squares, (found**2).sum(axis=1))
    assert shares.log_ratios.nnz == k * k if k == 3 else shares.log_ratios.nnz < 2 * k


def test_posteriors_are_those_of_bayes_rule():
    counts, memberships, _ = multinomial_rows(4, 60, np.random.default_rng(1))
    shares, priors = Shares.fit(counts, memberships), np.array([0.1, 0.2, 0.3, 0.4])
    logs = counts.toarray() @ np.log(dense(shares) / shares.overall).T + np.log(priors)
    found, marginals = posteriors([counts], [shares], priors)
    assert np.allclose(found.toarray(), special.softmax(logs, axis=1))
    assert np.allclose(marginals, special.logsumexp(logs, axis=1))


def test_clumping_is_measured_and_the_likelihood_is_scipys():
    counts, memberships, _ = multinomial_rows(4, 4000, np.random.default_rng(2), concentration=30)
    layer = LayerLikelihood.fit([counts], memberships)
    assert layer.correlations[0] == pytest.approx(1 / 31, rel=0.15)
    parameters, rows = (1 / layer.correlations[0] - 1) * dense(layer.shares[0]), counts.toarray()
    first, second = (stats.dirichlet_multinomial.logpmf(rows, parameters[c], 20) for c in (0, 1))
    zeros, ones = np.zeros(4000, int), np.ones(4000, int)
    assert np.allclose(layer.of_members(zeros) - layer.of_members(ones), first - second)
    assert np.allclose(layer.of_mixed(zeros, ones, 1.0), layer.of_members(zeros))


def test_a_hub_counts_for_ten_times_the_median_degree():
    counts = table([[2, 1]] * 9 + [[600, 300]])
    layer = LayerLikelihood.fit([counts], as_memberships(np.arange(10) % 2, 2))
    assert np.allclose(layer.counts[0].toarray(), [[2, 1]] * 9 + [[20, 10]])


def test_a_heavy_edge_is_one_edge_and_a_mutual_pair_is_not_two():
    star = np.zeros((4, 4))
    star[0, 1:] = 1000, 1, 1
    memberships = as_memberships(np.arange(4), 4)
    assert layer_of(star + star.T).compress(memberships)[0][[0]].sum() == pytest.approx(1, abs=0.01)
    mutual = Series(n=200).draw(np.random.default_rng(0)).graphs[0]
    both_ways = layer_of(mutual, "directed").compress(as_memberships(np.zeros(200, int), 1))
    assert sum(each.sum() for each in both_ways) == pytest.approx(mutual.sum())


@quick
@given(seeds, st.integers(2, 5))
def test_a_movers_likelihood_and_path_are_those_of_enumeration(seed, n_layers):
    rng = np.random.default_rng(seed)
    pi, has_edges = rng.dirichlet(np.ones(3)), rng.permutation(n_layers) < rng.integers(2, 6)
    logs = rng.normal(0, 3, (n_layers, 3)) * has_edges[:, None]
    seen, redraw = logs[has_edges], 1 / (has_edges.sum() - 1)
    steps = (1 - redraw) * np.eye(3) + redraw * pi
    paths = np.array(list(product(range(3), repeat=len(seen))))
    priors = pi[paths[:, 0]] * steps[paths[:, :-1], paths[:, 1:]].prod(axis=1)
    joint = priors * np.exp(seen[range(len(seen)), paths].sum(axis=1))
    moves = np.ptp(paths, axis=1) > 0
    found, path = _as_mover(logs[:, None], pi[None], has_edges[:, None], pi)
    assert found[0] == pytest.approx(np.log(joint[moves].sum() / priors[moves].sum()))
    assert path[has_edges, 0].tolist() == paths[joint.argmax()].tolist()


def test_a_hub_whose_home_has_emptied_does_not_hide_the_movers():
    rng, homes, chances = (
        np.random.default_rng(0),
        np.arange(200) % 2,
        [[0.9, 0.1, 0], [0.1, 0.9, 0]],
    )
    later, degrees = (
        np.where(np.arange(200) < 10, 1 - homes, homes),
        np.append(np.full(199, 30), 900),
    )
    layers = [
        LayerLikelihood.fit(
            [table(rng.multinomial(degrees, np.array(chances)[z]))], as_memberships(z, 3)
        )
        for z in (homes, later)
    ]
    moves = find_moves(layers, np.append(homes[:-1], 2), np.array([0.5, 0.5, 0]))
    assert moves.pvalue < 1e-12 and np.flatnonzero(moves.probabilities > 0.5).tolist() == [
        *range(10)
    ]


@quick
@given(seeds)
def test_mixture_weights_are_the_best_on_a_grid(seed):
    likelihoods = np.random.default_rng(seed).lognormal([0, -1], 2, (50, 2))
    grid = np.linspace(0, 1, 2001)
    best = np.log(likelihoods @ [1 - grid, grid]).sum(axis=0).max()
    found, weights = _fit_mixture(likelihoods)
    assert found == pytest.approx(best, abs=1e-3) and weights.sum() == pytest.approx(1, abs=1e-4)


@quick
@given(seeds, st.floats(0.01, 0.4))
def test_the_most_nodes_are_named_that_keep_the_rate(seed, fdr):
    probabilities = np.append(np.random.default_rng(seed).beta(0.3, 0.3, 40), np.nan)
    is_named = discoveries(probabilities, fdr)
    rates, best_other = 1 - probabilities[is_named], np.nanmax(probabilities[~is_named])
    assert not is_named[-1] and (rates < 0.5).all() and rates.sum() <= fdr * len(rates)
    assert best_other <= 0.5 or np.append(rates, 1 - best_other).mean() > fdr


@quick
@given(seeds)
def test_chi_squares_are_scipys(seed):
    values = np.random.default_rng(seed).poisson(6, (3, 5)) + np.eye(3, 5)
    values[:2, 4] = 0
    values[2, 3:] += 1
    values[0, 3] += 1
    of_pair = Homogeneity.of_pairs(table(values[:1]), table(values[1:2]))
    expected = stats.chi2_contingency(values[:2, :4])
    assert np.allclose(np.ravel(of_pair), [expected.statistic, expected.dof])
    g = stats.chi2_contingency(values[:2, :4], lambda_="log-likelihood").statistic
    assert log_likelihood_ratios(table(values[:1]), table(values[1:2])) == pytest.approx([g / 4])
    expected = stats.chi2_contingency([values[0], values[1:].sum(axis=0)])
    with_the_rest = np.array(Homogeneity.with_the_rest(table(values)))[:, 0]
    assert np.allclose(with_the_rest, [expected.statistic, expected.dof])


@pytest.mark.parametrize("n_edges", [4, 40, 400])
def test_equivalence_holds_its_level_at_the_margin_whatever_the_activity(n_edges):
    rng, reference = np.random.default_rng(0), np.array([[900, 100, 200], [100, 900, 200]])

    def pvalues(strength):
        means = reference**strength * np.outer([1, 0.2], [1, 0.2, 1])
        x, y = (table(rng.poisson(row * n_edges / means.sum(), (1000, 3))) for row in means)
        return equivalence_pvalues(x, y, *(table([row] * 1000) for row in reference))

    assert np.mean(pvalues(0.5) <= 0.05) <= 0.05
    assert (np.mean(pvalues(0.0) <= 0.05) > 0.9) == (n_edges == 400)


def test_mixing_ignores_density_and_activity_and_measures_the_rewired_share():
    rates = 1e6 * np.array([[8, 1, 2], [1, 5, 1], [2, 1, 7]])
    activity = np.outer([1, 3, 0.5], [1, 3, 0.5])
    (same,) = mixing_changes([table(rates), table(3 * rates * activity)])
    assert same.size == 0 and same.pvalue > 0.05
    (other,) = mixing_changes([table([[9e5, 1e5], [1e5, 9e5]]), table([[21e5, 9e5], [9e5, 21e5]])])
    assert other.size == pytest.approx(0.9 - 0.7, abs=1e-3) and other.pvalue < 1e-12


def test_the_squared_layer_is_the_dense_one():
    rng = np.random.default_rng(0)
    matrix = rng.poisson(0.3, (30, 30)).astype(np.float32)
    rows, columns = matrix.sum(axis=1), matrix.sum(axis=0)
    centred = matrix - np.outer(rows, columns) / matrix.sum()
    centred *= np.outer(regularised_scale(rows), regularised_scale(columns))
    found = _Centred.of(DataMatrix(sparse.csr_array(matrix), "directed"))
    assert np.allclose(found.squared_times(np.eye(30, dtype="f4")), centred @ centred.T, atol=1e-5)
    assert np.allclose(found.squared_diagonal(), (centred**2).sum(axis=1), atol=1e-5)


def test_a_node_has_no_say_in_the_labels_that_its_edges_are_counted_by():
    """A leaf's only edge is to its hub, so without the hub it has no label to be counted by."""
    graphs, labels = Series(n=200).draw(np.random.default_rng(0))
    leaves = sparse.eye_array(200, format="csr")
    layers = [layer_of(sparse.block_array([[g, leaves], [leaves, None]]).tocsr()) for g in graphs]
    labels = np.tile(labels[0], 2)
    start = Labelling.of(labels, 2)
    counts = held_out.held_out_counts(layers, labels, start, np.random.default_rng(0))
    for graph, (found,) in zip(graphs, counts, strict=True):
        assert np.allclose(found.sum(axis=1)[:200], graph.sum(axis=1))
        assert np.allclose(found.sum(axis=1)[200:], 1)


@pytest.mark.parametrize(
    ("before", "after", "expected"),
    [
        ("000000111111", "000001111110", []),
        ("000000111111", "000222111111", [("split", (0,), (0, 2))]),
        ("000000111111", "002233111111", [("split", (0,), (0, 2, 3))]),
        ("000222111111", "000000111111", [("merged", (0, 2), (0,))]),
        ("000022221111", "000000111111", [("vanished", (2,), ())]),
        ("000022221111", "0000----1111", [("vanished", (2,), ())]),
        ("000022221111", "00000---1111", [("vanished", (2,), ())]),
        ("0000----1111", "000022221111", [("appeared", (), (2,))]),
        ("0" * 20 + "--", "0" * 20 + "11", []),
        ("0-0-2-2-1-1-", "0-0-0-0-1-1-", [("merged", (0, 2), (0,))]),
        ("000022221111", "0-0-0-0-1-1-", [("merged", (0, 2), (0,))]),
    ],
)
def test_events_are_read_from_the_labels(before, after, expected):
    labels = (np.array([-1 if c == "-" else int(c) for c in text]) for text in (before, after))
    assert events_between(*labels) == [Event(*each) for each in expected]


def test_a_union_of_blocks_is_no_new_block_and_a_part_of_one_is():
    blocks = np.arange(600) // 20
    assert _matched(blocks // 15, blocks, 30).tolist() == [0, 15]
    assert _matched(np.append(blocks[:-8], [30] * 8), blocks, 30).tolist() == [*range(31)]
