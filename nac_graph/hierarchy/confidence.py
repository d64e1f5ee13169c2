"""The chance that each node of a graph is in its community, by Gibbs sampling a block model.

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
_N_LARGE = 64
_PRIOR_LINKS = 0.5  # Jeffreys's, so that no link is impossible


def confidence(problem: Problem, labels: Array, lump: float, rng: Rng) -> Array:
    """`lump` is the weight that counts as one link."""
    if labels.max() == 0:
        return np.ones(len(labels))
    rows = [view.matrix for view in problem.directions]
    everybody = np.arange(len(labels))
    chances = _Odds(problem, rows, everybody, labels, lump).of(labels)
    unsure = np.flatnonzero(chances < _SURE)
    if not len(unsure):
        return chances
    rows, drawn, total = [own[unsure] for own in rows], labels.copy(), np.zeros(len(unsure))
    for sweep in range(_N_SWEEPS):
        odds = _Odds(problem, rows, unsure, drawn, lump)
        total += odds.of(labels[unsure]) * (sweep >= _N_DISCARDED)
        # If all moved at once, two neighbours could swap their labels for ever.
        moves = rng.random(len(unsure)) < 2 / 3
        drawn[unsure[moves]] = odds.draw(rng)[moves]
    chances[unsure] = total / (_N_SWEEPS - _N_DISCARDED)
    return chances


class _Odds:
    """Some nodes' chances of each cluster. Clusters that none of their links bear on are pooled."""

    def __init__(
        self, problem: Problem, rows: list[Csr], nodes: Array, labels: Array, lump: float
    ) -> None:
        self._labels, sizes, k = labels, np.bincount(labels), int(labels.max()) + 1
        lifts, loads = _rates(block_totals(problem, labels) / lump)
        scores, unit = sparse.csr_array((len(nodes), k)), lump * (1 + problem.reciprocity)
        for matrix, lift in zip(rows, (lifts.T, lifts), strict=False):
            parts = matrix.data / unit, labels.take(matrix.indices), matrix.indptr
            scores += sparse.csr_array(parts, scores.shape) @ lift
        self._nodes, self._clusters = entry_rows(scores), scores.indices
        self._starts, logs = scores.indptr, scores.data
        for view, load in zip(problem.directions, loads, strict=False):
            logs = logs - view.row_totals[nodes][self._nodes] / unit * load[self._clusters]
        peaks = np.zeros(len(nodes))
        np.maximum.at(peaks, self._nodes, logs)
        n_others = len(labels) - np.bincount(self._nodes, sizes[self._clusters], len(nodes))
        weights = sizes[self._clusters] * np.exp(np.maximum(logs - peaks[self._nodes], -700))
        totals = np.bincount(self._nodes, weights, len(nodes)) + n_others * np.exp(-peaks)
        self._chances, self._pooled = weights / totals[self._nodes], np.exp(-peaks) / totals

    def of(self, labels: Array) -> Array:
        sizes = np.bincount(self._labels, minlength=labels.max() + 1)
        chances, is_own = self._pooled * sizes[labels], self._clusters == labels[self._nodes]
        chances[self._nodes[is_own]] = self._chances[is_own]
        return chances

    def draw(self, rng: Rng) -> Array:
        ends = np.append(0, self._chances.cumsum())
        points = ends[self._starts[:-1]] + rng.random(len(self._pooled))
        entries = ends.searchsorted(points, "right") - 1
        drawn, is_listed = rng.choice(self._labels, len(points)), entries < self._starts[1:]
        drawn[is_listed] = self._clusters[entries[is_listed]]
        return drawn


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
    is_own = (first == second) | (special.kl_div(cells.data, expected) > np.log(k))
    first, second, found, expected = (own[is_own] for own in (first, second, cells.data, expected))
    lifts = np.log((found + _PRIOR_LINKS) / (expected + _PRIOR_LINKS))
    more_sent, more_received = (np.bincount(own, found - expected, k) for own in (first, second))
    loads = ratio(more_sent, sent), ratio(more_received, received)
    return sparse.csr_array((lifts, (first, second)), (k, k)), loads
