"""Each node's likeliest community and its posterior probability, by Gibbs sampling a block model.

The model is a degree-corrected Poisson one. Most pairs of communities share one background rate,
and a few have their own. Given all other labels z, node i of degree d is in community c with

    log P(c) = log prior[band of d, c] + sum_j w_ij log_ratio[z_j, c] - d excess[c] + constant

w are the weights, and `log_ratio` is the log of a pair's rate over the background. `excess` is how
many more edges c therefore expects for each unit of degree. In-edges add like terms.

Neighbours may be mislabelled too, and fitted labels flatter the rates. So labels are drawn afresh,
and the rates are fitted again to the draws, as in stochastic EM. A probability is the mean of P
over the sweeps. A node that is sure at first keeps its first P, and one whose community has no
edge to any other gets 1. The sweep itself is in `kernels/gibbs.py`.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from nac_graph._types import Array, Csr, Rng
from nac_graph.clustering.weighted_graph import block_totals
from nac_graph.data import DataMatrix
from nac_graph.fitting import cross_tabulate
from nac_graph.fitting.covariate_model import MOST_COMMUNITIES, CovariateModel
from nac_graph.fitting.graph_model import PSEUDOCOUNT
from nac_graph.kernels import gibbs, ratio
from nac_graph.kernels.compiling import run

_N_SWEEPS, _BURN_IN = 28, 4
_SWEEPS_PER_FIT = 2
_EM_ROUNDS = 5
_SURE = 0.999  # a node this sure at first is held in place


class Posterior(NamedTuple):
    labels: Array  # each node's likeliest community
    probabilities: Array  # of that
    of_asked: Array  # the probability of the community that was asked about


def posterior_labels(
    data: DataMatrix, labels: Array, dispersion: float, rng: Rng, asked: Array | None = None
) -> Posterior:
    """Sample from `labels` on. Weights are divided by `dispersion`, as in a quasi-likelihood.

    `asked` has, for each node, a community whose probability is wanted too: by default its label.
    """
    asked, n = labels if asked is None else asked, len(labels)
    if (
        data.pair_factors is not None
        and (k := max(labels.max(), asked.max()) + 1) <= MOST_COMMUNITIES
    ):
        # The sampler knows no offset, so here the other labels are taken as they are estimated.
        model = CovariateModel(data, labels, int(k), refitted=False)
        model.relabel(_EM_ROUNDS)
        return Posterior(*model.posteriors(asked))
    data = data.corrected
    sampler, tracked = GibbsSampler(data, labels, dispersion), track(asked, labels)
    sampler.sweep(np.arange(n), tracked, rng, draws=False)
    totals = block_totals(data.matrix, labels)
    is_isolated = (totals.sum(axis=0) + totals.sum(axis=1) <= 2 * totals.diagonal())[labels]
    of_asked = np.where(is_isolated, asked == labels, tracked.sums[:, 0])
    of_labels = np.where(asked == labels, of_asked, np.maximum(tracked.sums[:, 1], is_isolated))
    found = Posterior(labels.copy(), of_labels, of_asked)
    if not len(unsure := np.flatnonzero(of_labels < _SURE)):
        return found
    tracked = track(asked[unsure], labels[unsure])
    for sweep in range(_N_SWEEPS):
        if sweep == _BURN_IN:
            tracked.sums[:] = 0
        if sweep and sweep % _SWEEPS_PER_FIT == 0:
            sampler.fit()
        sampler.sweep(unsure, tracked, rng)
    means = np.minimum(tracked.sums / (_N_SWEEPS - _BURN_IN), 1)
    found.labels[unsure] = tracked.communities[np.arange(len(unsure)), tracked.sums.argmax(axis=1)]
    found.probabilities[unsure], found.of_asked[unsure] = means.max(axis=1), means[:, 0]
    return found


def track(asked: Array, labels: Array, n_slots: int = 5) -> gibbs.Tracked:
    """Slots for the communities whose probabilities are summed, since all K would be too many.

    The first holds `asked`, the second the node's label if that differs, and the rest -1. Whichever
    community is the likeliest in a sweep takes a slot. One that never is goes unseen.
    """
    communities = np.full((len(labels), n_slots), -1, np.int64)
    communities[:, 0], communities[:, 1] = asked, np.where(asked == labels, -1, labels)
    return gibbs.Tracked(communities, np.zeros(communities.shape))


class GibbsSampler:
    """The labels as last drawn, and the model that was fitted to them."""

    _BANDS_PER_DOUBLING = 2  # of the degree, which says something of a label
    _PRIOR_NODES = 50  # shrink a community's law of degrees towards that of all nodes

    def __init__(self, data: DataMatrix, labels: Array, dispersion: float) -> None:
        self._data, self._dispersion, self.labels = data, dispersion, labels.astype(np.int32)
        self._k, matrices = int(labels.max()) + 1, [each.matrix for each in data.directions]
        edges = sparse.hstack(matrices, "csr") if data.is_directed else data.matrix
        weights = edges.data.astype(np.float64) / dispersion
        self._graph = gibbs.CsrArrays(edges.indptr, edges.indices, weights)
        self._degrees = np.zeros((2, len(labels)))
        self._degrees[: len(matrices)] = [each.row_totals / dispersion for each in data.directions]
        doublings = np.log2(1 + self._degrees.sum(axis=0))
        self._bands = (self._BANDS_PER_DOUBLING * doublings).astype(np.int32)
        self.fit()

    def fit(self) -> None:
        """Estimate the rates, and the priors: how many nodes of each band a community expects."""
        totals = block_totals(self._data.matrix, self.labels) / self._dispersion
        totals.resize((self._k, self._k))  # the last community may have lost all its nodes
        ratios, excess = self._rates(totals)
        counts = cross_tabulate(self.labels, self._bands, self._k)  # bands x communities
        sizes, band_shares = counts.sum(axis=0), counts.sum(axis=1)[:, None] / len(self.labels)
        priors = (counts + self._PRIOR_NODES * band_shares) * sizes / (sizes + self._PRIOR_NODES)
        # With these two, a sweep can pool the communities that a node has no edge to.
        ranges = np.column_stack([excess.min(axis=1), excess.max(axis=1)])
        band_sums = np.array([priors.sum(axis=1), *(excess @ priors.T)])
        self._log_ratios = gibbs.CsrArrays(ratios.indptr, ratios.indices, ratios.data)
        self._parameters = gibbs.Parameters(
            priors, np.log(priors + 1e-300), excess, ranges, band_sums, self._degrees, self._bands
        )

    def sweep(self, nodes: Array, tracked: gibbs.Tracked, rng: Rng, *, draws: bool = True) -> None:
        """Add to the tracked sums of these nodes and, if it `draws`, label them afresh.

        It is exact but for the pooled communities, which share their mean excess. One of those is
        drawn as the label of a random node. A uniform of NaN leaves a label as it is.
        """
        k, uniforms = self._k, np.where(draws, rng.random(len(nodes)), np.nan)
        random_labels = rng.choice(self.labels, len(nodes) + k)
        visits = gibbs.Visits(nodes.astype(np.int32), uniforms, random_labels)
        met, candidates = np.zeros((2, 2 * k + 1), np.int32)
        scratch = gibbs.Scratch(np.zeros(2 * k), met, candidates, np.zeros(k), np.full(k, -1.0))
        mean_degree = len(self._graph.data) // len(self.labels)
        nanoseconds = 5000 + 500 * len(self._log_ratios.data) // k + 200 * mean_degree
        # `run` compiles the loop once the time that this would save is worth it.
        state = self._graph, self._log_ratios, self._parameters, self.labels
        run(gibbs.gibbs_loop, nanoseconds * len(nodes), *state, visits, tracked, scratch)

    def _rates(self, totals: Csr) -> tuple[Csr, Array]:
        """`log_ratio` and `excess`, from the edges between communities.

        Row t of the first is for edges sent to community t, and row `K + s` for those received from
        s. The second has a row for out-degree and one for in-degree.

        The background is the rate between communities, for each unit of the product of two degrees.
        A community has a rate of its own inside. A linked pair has one if its log likelihood ratio
        against the background exceeds `log K`. Most have too few edges for that.
        """
        sent, received, k = totals.sum(axis=1), totals.sum(axis=0), totals.shape[0]
        edges_between = sent.sum() - totals.trace() + PSEUDOCOUNT
        background = edges_between / max(sent.sum() ** 2 - sent @ received, PSEUDOCOUNT)
        cells = totals.tocoo()
        cells.setdiag(totals.diagonal())  # also where a community has no edge inside
        expected = background * sent[cells.row] * received[cells.col]
        # A count above its expectation loses one edge, so that no edge vouches for its own rate.
        counts = np.where(cells.data > expected, np.maximum(cells.data - 1, expected), cells.data)
        counts = np.maximum(counts, np.minimum(expected, PSEUDOCOUNT))  # none is impossible
        has_rate = (cells.row == cells.col) | (special.kl_div(counts, expected) > np.log(k))
        has_rate &= expected > 0
        sources, targets = cells.row[has_rate], cells.col[has_rate]
        counts, expected = counts[has_rate], expected[has_rate]
        excess_out = ratio(np.bincount(sources, counts - expected, k), sent)
        excess_in = ratio(np.bincount(targets, counts - expected, k), received)
        cells = np.append(targets, k + sources), np.append(sources, targets)
        log_ratios = sparse.csr_array((np.tile(np.log(counts / expected), 2), cells), (2 * k, k))
        return log_ratios, np.array([excess_out, excess_in])
