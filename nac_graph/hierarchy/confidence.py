"""Each node's likeliest community and the chance of it, by Gibbs sampling a block model.

Neighbours may be mislabelled too, and fitted labels flatter the rates. So labels are drawn afresh,
and the rates are fitted again to the draws.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse, special

from nac_graph._types import Array, Csr, Rng
from nac_graph.clustering.blocks import block_totals
from nac_graph.fitting.batches import tally_by_batch
from nac_graph.inputs.problem import Problem
from nac_graph.kernels.arrays import ratio
from nac_graph.kernels.gibbs import gibbs_loop
from nac_graph.kernels.payoff import run

_N_SWEEPS, _N_DISCARDED = 28, 4
_SWEEPS_PER_FIT = 2
_N_WATCHED = 5  # clusters for each node; one that is seldom the likeliest cannot be so on average
_SURE = 0.999  # a node this sure at first is held in place
_N_ANCHORS = 3
_BANDS_PER_DOUBLING = 2
_PRIOR_NODES = 50  # of typical degrees, so that a small cluster does not vouch for its own
_N_LARGE = 64  # clusters between which even an absence of links is counted
_PRIOR_LINKS = 0.5  # Jeffreys's


def likeliest(
    problem: Problem, labels: Array, lump: float, rng: Rng, asked: Array | None = None
) -> tuple[Array, Array, Array]:
    """Each node's likeliest cluster, its chance, and the chance of the cluster that is `asked`.

    `lump` is the weight that counts as a link.
    """
    asked = labels if asked is None else asked
    n, totals = len(labels), block_totals(problem, labels)
    is_closed = totals.sum(axis=0) + totals.sum(axis=1) <= 2 * totals.diagonal()
    sampler, everybody = _Sampler(problem, labels, lump), np.arange(n)
    watched = _watching(asked, labels)
    sampler.sweep(everybody, np.zeros(n, bool), watched, rng)
    chances = np.where(is_closed[labels], 1, watched[1][everybody, (asked != labels).astype(int)])
    of_asked = np.where(asked == labels, chances, watched[1][:, 0])
    unsure = np.flatnonzero(chances < _SURE)
    if not len(unsure):
        return labels, chances, of_asked
    is_free = ~_anchors(labels, chances)[unsure]
    clusters, sums = watched = _watching(asked[unsure], labels[unsure])
    for sweep in range(_N_SWEEPS):
        if sweep == _N_DISCARDED:
            sums[:] = 0
        if sweep and sweep % _SWEEPS_PER_FIT == 0:
            sampler.fit()
        sampler.sweep(unsure, is_free, watched, rng)
    best, drawn = (np.arange(len(unsure)), sums.argmax(axis=1)), labels.copy()
    sums = np.minimum(sums / (_N_SWEEPS - _N_DISCARDED), 1)
    drawn[unsure], chances[unsure], of_asked[unsure] = clusters[best], sums[best], sums[:, 0]
    return drawn, chances, of_asked


def _watching(asked: Array, labels: Array) -> tuple[Array, Array]:
    clusters = np.full((len(labels), _N_WATCHED), -1, np.int64)
    clusters[:, 0], clusters[:, 1] = asked, np.where(asked == labels, -1, labels)
    return clusters, np.zeros(clusters.shape)


def _anchors(labels: Array, chances: Array) -> Array:
    """Each cluster's surest nodes stay, since a small one that once fell apart could not return."""
    order, ranks = np.lexsort((-chances, labels)), np.empty(len(labels), int)
    ranks[order] = np.arange(len(labels)) - labels[order].searchsorted(labels[order])
    return ranks < _N_ANCHORS


class _Sampler:
    """The labels as last drawn, and the model that was fitted to them."""

    def __init__(self, problem: Problem, labels: Array, lump: float) -> None:
        self._problem, self._lump, self._labels = problem, lump, labels.astype(np.int32)
        self._k, views = int(labels.max()) + 1, problem.directions
        links = sparse.hstack([own.matrix for own in views], "csr") if views[1:] else problem.matrix
        self._graph = links.indptr, links.indices, links.data.astype(np.float64) / lump
        self._degrees = np.zeros((2, len(labels)))
        self._degrees[: len(views)] = [own.row_totals / lump for own in views]
        self._bands = (_BANDS_PER_DOUBLING * np.log2(1 + self._degrees.sum(axis=0))).astype("i4")
        self.fit()

    def fit(self) -> None:
        lifts, loads = _rates(block_totals(self._problem, self._labels) / self._lump)
        priors = _priors(self._bands, self._labels)
        sums = np.array([priors.sum(axis=1), *(loads @ priors.T)])
        ranges = np.array([end(load) for load in loads for end in (np.min, np.max)])
        self._lifts = lifts.indptr, lifts.indices, lifts.data
        self._model = (
            priors,
            np.log(priors + 1e-300),
            sums,
            loads,
            ranges,
            self._degrees,
            self._bands,
        )

    def sweep(self, nodes: Array, is_free: Array, watched: tuple[Array, Array], rng: Rng) -> None:
        k, draws = self._k, np.where(is_free, rng.random(len(nodes)), np.nan)
        visits = nodes.astype(np.int32), draws, rng.choice(self._labels, len(nodes) + k)
        places = np.zeros((2, 2 * k + 1), np.int32)
        scratch = np.zeros(2 * k), places[0], np.zeros(k), places[1], np.full(k, -1.0)
        saving = len(nodes) * (
            5000 + 500 * len(self._lifts[1]) // k + 200 * len(self._graph[1]) // len(self._labels)
        )
        run(
            gibbs_loop,
            saving,
            self._graph,
            self._lifts,
            self._model,
            self._labels,
            visits,
            watched,
            scratch,
        )


def _priors(bands: Array, labels: Array) -> Array:
    """Bands of degree x clusters: how many nodes to expect. A degree says something of a label."""
    counts = tally_by_batch(labels, bands, int(labels.max()) + 1)
    sizes, typical = counts.sum(axis=0), counts.sum(axis=1, keepdims=True) / len(labels)
    return (counts + _PRIOR_NODES * typical) * sizes / (sizes + _PRIOR_NODES)


def _rates(totals: Csr) -> tuple[Csr, Array]:
    """Log rates over the common outer one, and how many more links each cluster then expects.

    The rates have a row for each cluster as a target, and then as a source. Most pairs have too
    few links for a rate of their own, and keep the common one.
    """
    sent, received, k = totals.sum(axis=1), totals.sum(axis=0), totals.shape[0]
    outer = sent.sum() - totals.trace() + _PRIOR_LINKS
    common = outer / max(sent.sum() ** 2 - sent @ received, _PRIOR_LINKS)
    # A pair without links tells much if many were due, as they are between large clusters.
    large, cells = np.argsort(-sent - received, kind="stable")[:_N_LARGE], totals.tocoo()
    first = np.concatenate([cells.row, large.repeat(len(large)), np.arange(k)])
    second = np.concatenate([cells.col, np.tile(large, len(large)), np.arange(k)])
    weights = np.pad(cells.data, (0, len(first) - cells.nnz))
    cells = sparse.csr_array((weights, (first, second)), (k, k)).tocoo()
    first, second = cells.row, cells.col
    expected = common * sent[first] * received[second]
    # A link does not vouch for its own rate, and none is impossible.
    found = np.where(cells.data > expected, np.maximum(cells.data - 1, expected), cells.data)
    found = np.maximum(found, np.minimum(expected, _PRIOR_LINKS))
    is_own = (expected > 0) & ((first == second) | (special.kl_div(found, expected) > np.log(k)))
    first, second, found, expected = (own[is_own] for own in (first, second, found, expected))
    lifts = np.log(found / expected)
    more_sent, more_received = (np.bincount(own, found - expected, k) for own in (first, second))
    loads = np.array([ratio(more_sent, sent), ratio(more_received, received)])
    cells = np.append(second, k + first), np.append(first, second)
    return sparse.csr_array((np.tile(lifts, 2), cells), (2 * k, k)), loads
