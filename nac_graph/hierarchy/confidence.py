"""Each node's likeliest community and the chance of it, by Gibbs sampling a block model.

Neighbours may be mislabelled too, and fitted labels flatter the rates. So labels are drawn afresh,
and the rates are fitted again to each draw.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse, special

from nac_graph._types import Array, Csr, Rng
from nac_graph.clustering.blocks import block_totals
from nac_graph.inputs.problem import Problem
from nac_graph.kernels.arrays import ratio
from nac_graph.kernels.sparse import entry_rows

_N_SWEEPS, _N_DISCARDED = 48, 8
_SURE = 0.999  # a node this sure at first is held in place
_N_ANCHORS = 3
_N_TRIES = 20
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
    rows = [view.matrix for view in problem.directions]
    odds = _Odds(problem, rows, np.arange(n), labels, lump)
    chances = np.where(is_closed[labels], 1, odds.of(labels))
    of_asked = np.where(asked == labels, chances, odds.of(asked))
    unsure = np.flatnonzero(chances < _SURE)
    if not len(unsure):
        return labels, chances, of_asked
    rows, drawn = [own[unsure] for own in rows], labels.copy()
    is_free = ~_anchors(labels, chances)[unsure]
    total = sparse.csr_array((len(unsure), len(is_closed)))
    for sweep in range(_N_SWEEPS):
        odds = _Odds(problem, rows, unsure, drawn, lump)
        if sweep >= _N_DISCARDED:
            total += odds.table(asked[unsure])
        # If all moved at once, two neighbours could swap their labels for ever.
        moves = is_free & (rng.random(len(unsure)) < 2 / 3)
        drawn[unsure[moves]] = odds.draw(rng)[moves]
    nodes, most = entry_rows(total), np.maximum.reduceat(total.data, total.indptr[:-1])
    is_best = total.data == most[nodes]
    drawn[unsure[nodes[is_best]]] = total.indices[is_best]
    chances[unsure] = most / (_N_SWEEPS - _N_DISCARDED)
    of_asked[unsure] = total[np.arange(len(unsure)), asked[unsure]] / (_N_SWEEPS - _N_DISCARDED)
    return drawn, chances, of_asked


def _anchors(labels: Array, chances: Array) -> Array:
    """Each cluster's surest nodes stay, since a small one that once fell apart could not return."""
    order, ranks = np.lexsort((-chances, labels)), np.empty(len(labels), int)
    ranks[order] = np.arange(len(labels)) - labels[order].searchsorted(labels[order])
    return ranks < _N_ANCHORS


class _Odds:
    """Some nodes' chances of each cluster. Clusters that none of their links bear on are pooled."""

    def __init__(
        self, problem: Problem, rows: list[Csr], nodes: Array, labels: Array, lump: float
    ) -> None:
        lifts, loads = _rates(block_totals(problem, labels) / lump)
        scores = sparse.csr_array((len(nodes), lifts.shape[0]))
        for matrix, lift in zip(rows, (lifts.T, lifts), strict=False):
            parts = matrix.data / lump, labels.take(matrix.indices), matrix.indptr
            scores += sparse.csr_array(parts, scores.shape) @ lift
        self._nodes, self._clusters, self._starts = (
            entry_rows(scores),
            scores.indices,
            scores.indptr,
        )
        bands = (_BANDS_PER_DOUBLING * np.log2(1 + problem.item_totals / lump)).astype(int)
        self._labels, self._bands, self._priors = labels, bands[nodes], _priors(bands, labels)

        def over_others(by_band: Array) -> Array:
            listed = by_band[self._bands[self._nodes], self._clusters]
            return by_band.sum(axis=1)[self._bands] - np.bincount(self._nodes, listed, len(nodes))

        logs = scores.data + np.log(self._priors[self._bands[self._nodes], self._clusters])
        others = over_others(self._priors) * (np.diff(self._starts) < scores.shape[1])
        pooled = np.log(others, out=np.full(len(nodes), -np.inf), where=others > 0)
        for view, load in zip(problem.directions, loads, strict=False):
            degrees = view.row_totals[nodes] / lump
            logs -= degrees[self._nodes] * load[self._clusters]
            mean_load = ratio(over_others(self._priors * load), others)
            pooled -= degrees * np.clip(mean_load, load.min(), load.max())
        peaks = pooled.copy()
        np.maximum.at(peaks, self._nodes, logs)
        weights, pooled = np.exp(logs - peaks[self._nodes]), np.exp(pooled - peaks)
        totals = np.bincount(self._nodes, weights, len(nodes)) + pooled
        self._chances, self._pooled = weights / totals[self._nodes], ratio(pooled / totals, others)

    def of(self, labels: Array) -> Array:
        chances = self._pooled * self._priors[self._bands, labels]
        is_own = self._clusters == labels[self._nodes]
        chances[self._nodes[is_own]] = self._chances[is_own]
        return chances

    def table(self, labels: Array) -> Csr:
        """Nodes x clusters: the chances of those that are not pooled, and of these labels."""
        is_other, n = self._clusters != labels[self._nodes], len(labels)
        cells = (
            np.append(self._nodes[is_other], np.arange(n)),
            np.append(self._clusters[is_other], labels),
        )
        chances = np.append(self._chances[is_other], np.maximum(self.of(labels), 1e-300))
        return sparse.csr_array((chances, cells), (n, self._priors.shape[1]))

    def draw(self, rng: Rng) -> Array:
        ends = np.append(0, self._chances.cumsum())
        points = ends[self._starts[:-1]] + rng.random(len(self._pooled))
        entries = ends.searchsorted(points, "right") - 1
        drawn, is_listed = np.empty(len(points), int), entries < self._starts[1:]
        drawn[is_listed] = self._clusters[entries[is_listed]]
        k, waiting = self._priors.shape[1], np.flatnonzero(~is_listed)
        listed = self._nodes.astype(np.int64) * k + self._clusters
        listed = listed[~is_listed[self._nodes]]
        for _ in range(_N_TRIES):  # a random node's cluster, until it is a pooled one
            drawn[waiting] = rng.choice(self._labels, len(waiting))
            if not len(waiting := waiting[np.isin(waiting * k + drawn[waiting], listed)]):
                break
        return drawn


def _priors(bands: Array, labels: Array) -> Array:
    """Bands of degree x clusters: how many nodes to expect. A degree says something of a label."""
    counts = sparse.coo_array((np.ones(len(labels)), (bands, labels))).toarray()
    sizes, typical = counts.sum(axis=0), counts.sum(axis=1, keepdims=True) / len(labels)
    return (counts + _PRIOR_NODES * typical) * sizes / (sizes + _PRIOR_NODES)


def _rates(totals: Csr) -> tuple[Csr, tuple[Array, Array]]:
    """Log rates over the common outer one, and how many more links each cluster then expects.

    Most pairs of clusters have too few links for a rate of their own, and keep the common one.
    """
    sent, received, k = totals.sum(axis=1), totals.sum(axis=0), totals.shape[0]
    outer = sent.sum() - totals.trace() + _PRIOR_LINKS
    common = outer / max(sent.sum() ** 2 - sent @ received, _PRIOR_LINKS)
    # A pair without links tells much if many were due, as they are between large clusters.
    is_large = np.zeros((k, 1))
    is_large[np.argsort(-sent - received)[:_N_LARGE]] = 1
    watched = sparse.csr_array(is_large) @ sparse.csr_array(is_large.T) + sparse.eye_array(k)
    cells = (totals + 1e-300 * watched).tocoo()
    first, second = cells.row, cells.col
    expected = common * sent[first] * received[second]
    # A link does not vouch for its own rate, and none is impossible.
    found = np.where(cells.data > expected, np.maximum(cells.data - 1, expected), cells.data)
    found = np.maximum(found, np.minimum(expected, _PRIOR_LINKS))
    is_own = (expected > 0) & ((first == second) | (special.kl_div(found, expected) > np.log(k)))
    first, second, found, expected = (own[is_own] for own in (first, second, found, expected))
    lifts = np.log(found / expected)
    more_sent, more_received = (np.bincount(own, found - expected, k) for own in (first, second))
    loads = ratio(more_sent, sent), ratio(more_received, received)
    return sparse.csr_array((lifts, (first, second)), (k, k)), loads
