"""The share of the structure in held-out rows that lies between communities.

Training rows give the strongest patterns in the columns. A held-out row gets two scores along each,
from two halves of the columns. Noise is independent in the halves, so the covariance of the two
scores is structure alone, whatever the noise's law, and it does not grow with more data.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from nac_graph._types import Array, Csr, Rng
from nac_graph.clustering.base import FOR_COLUMNS
from nac_graph.clustering.labels import members, overlap, ranks_within
from nac_graph.clustering.tables import TableClusterer
from nac_graph.fit_tests.hypothesis import USUAL_LEVEL, Outcome, Partition
from nac_graph.fitting.null_model import null_model, precisions
from nac_graph.inputs.problem import Problem
from nac_graph.inputs.view import View
from nac_graph.kernels.arrays import ratio
from nac_graph.kernels.groups import sum_by_group
from nac_graph.kernels.sparse import product
from nac_graph.runtime.seeds import Seeds

_N_PATTERNS = 14, 62  # at least and at most; the solver adds two, to fill its blocks
_SPARE_PATTERNS = 5  # beyond K, for what the communities leave
_MOST_CELLS = 14_000_000  # of columns x patterns, which is dense
_N_FOLDS = 5
_ENOUGH_ROWS = 1500  # further folds would change little
_MOST_SAY = 4.0  # times that of the row at the ninth decile, so that no few outweigh the rest
_CLEAR_FROM = 3.0  # standard errors


@dataclass(frozen=True, eq=False)
class Structure:
    """How much structure each row shows, within its community and in all, and its weight."""

    left: Array
    whole: Array
    sizes: Array
    is_clear: bool  # whether `whole` stands out of the noise

    @property
    def share(self) -> float | None:
        """What labels that were not tested explain. None if there is only noise."""
        left, whole = self.left.sum(), self.whole.sum()
        return float(np.clip(1 - left / whole, 0, 1)) if self.is_clear and whole > 0 else None

    def shares(self, partition: Partition, outcome: Outcome) -> tuple[float | None, Array]:
        """The share that is explained, and by community: 1 less what is left, for its weight."""
        k, parts = partition.k, (self.left, self.whole, self.sizes)
        left, whole, sizes = (np.bincount(partition.labels, own, k) for own in parts)
        if not outcome.is_informative:
            return None, np.full(k, np.nan)
        if outcome.pvalue >= USUAL_LEVEL and (k == 1 or not self.is_clear):
            return 1.0, np.ones(k)  # there is nothing to explain
        if k == 1:
            return 0.0, np.zeros(k)
        if not whole.sum() > 0:
            return None, np.full(k, np.nan)
        by_community = 1 - left / whole.sum() * sizes.sum() / np.where(sizes > 0, sizes, np.nan)
        return float(np.clip(1 - left.sum() / whole.sum(), 0, 1)), by_community.clip(0, 1)


def multinomial_structure(counts: Array, labels: Array, batches: Array) -> Structure:
    """For a narrow table with no other noise: Pearson's excess, on the scale of the whole table."""
    degrees, scale = counts.sum(axis=1), counts.sum() / counts.sum(axis=0)

    def excess(groups: Array) -> Array:
        totals = sum_by_group(counts, groups, groups.max() + 1)[groups]
        total = totals.sum(axis=1)
        shares, freedom = totals / total[:, None], ratio(total - degrees, total - 1)
        squares = (counts - degrees[:, None] * shares) ** 2 @ scale / degrees
        return squares - freedom * ((shares * (1 - shares)) @ scale)

    left, whole = excess(overlap(labels, batches)), excess(batches)
    is_clear = whole.sum() > _CLEAR_FROM * np.sqrt(2 * counts.size)
    return Structure(left, whole, degrees, bool(is_clear))


def held_out_structure(problem: Problem, partition: Partition, seeds: Seeds) -> Structure:
    if partition.k == 1:  # it leaves all that there is
        nothing = np.zeros(problem.n_rows)
        return Structure(nothing, nothing, nothing, is_clear=False)
    views = (problem.levelled, *problem.directions[1:])
    matrix = (
        sparse.hstack([own.matrix for own in views], "csr")
        if problem.is_directed
        else views[0].matrix
    )
    wanted = min(partition.k + _SPARE_PATTERNS, _MOST_CELLS // matrix.shape[1])
    n_patterns = int(np.clip(wanted, *_N_PATTERNS))
    weights = _column_weights(View(matrix, "counts"))
    groups = overlap(partition.labels, problem.row_batches)
    is_third_enough = _N_FOLDS * _ENOUGH_ROWS > problem.n_rows >= 3.2 * _ENOUGH_ROWS
    folds = _dealt_in_pairs(groups, 3 if is_third_enough else _N_FOLDS, seeds.rng("folds"))
    left, whole, sizes = np.zeros((3, problem.n_rows))
    signal = noise = 0.0
    for fold in range(_N_FOLDS):
        rows, training = np.flatnonzero(folds == fold), np.flatnonzero(folds != fold)
        if not len(rows) or not (seen := matrix[training]).nnz:
            continue
        patterns = _patterns(seen, weights, n_patterns, seeds.child(fold))
        scores = _Scores(matrix[rows], patterns, weights, seeds.rng("halves", fold))
        within, is_compared = scores.covariation(groups[rows])
        total = scores.covariation(problem.row_batches[rows])[0] * is_compared[:, None]
        # A pattern counts by its strength in the other rows, so one that is noise has no say.
        strengths = total.sum(axis=0) - total
        left[rows], whole[rows] = (np.sum(own * strengths, axis=1) for own in (within, total))
        sizes[rows] = scores.sizes * is_compared
        signal, noise = signal + total.sum(), noise + np.sum(total**2)
        if np.count_nonzero(sizes) >= _ENOUGH_ROWS:
            break
    return Structure(left, whole, sizes, is_clear=signal > _CLEAR_FROM * np.sqrt(noise))


def _column_weights(view: View) -> Array:
    """Columns x 1, which bring noisy columns down to size."""
    if not TableClusterer.holds_counts(view):
        return np.ones((view.matrix.shape[1], 1))
    return precisions(view, null_model(view)[2])


def _dealt_in_pairs(groups: Array, n_folds: int, rng: Rng) -> Array:
    """Each row's fold. Even a small group then has two members to compare in one."""
    folds = np.empty(len(groups), int)
    order = np.argsort(groups + rng.random(len(groups)))
    folds[order] = (ranks_within(groups[order]) // 2 + groups[order]) % n_folds
    return folds


def _patterns(seen: Csr, weights: Array, count: int, seeds: Seeds) -> Array:
    """Columns x patterns, each of mean 0 and variance 1 among the training rows' counts."""
    view = View(seen, "counts", by_column=True)
    patterns = TableClusterer(FOR_COLUMNS, seeds).patterns(view, count)[0]
    shares = view.column_totals * weights[:, 0]
    shares /= shares.sum()
    patterns = patterns - shares @ patterns
    return ratio(patterns, np.sqrt(shares @ patterns**2))


class _Scores:
    """Each row's mean of each pattern, over its counts in either half of the columns."""

    def __init__(self, matrix: Csr, patterns: Array, weights: Array, rng: Rng) -> None:
        is_first = (rng.permutation(len(patterns)) % 2)[:, None]
        block = np.hstack([np.ones_like(weights), patterns]) * weights
        sums = [
            product(matrix, block * half).astype(np.float64) for half in (is_first, 1 - is_first)
        ]
        self._means = [ratio(own[:, 1:], own[:, :1]) for own in sums]
        first, second = (own[:, 0] for own in sums)
        sizes = ratio(first * second, first + second)
        says = sizes * sum(np.square(own).sum(axis=1) for own in self._means)
        most = _MOST_SAY * np.quantile(says[says > 0], 0.9) if says.any() else 1.0
        self.sizes = sizes * most / np.maximum(says, most)

    def covariation(self, groups: Array) -> tuple[Array, Array]:
        """Rows x patterns, about each group's mean; and which rows have another to compare with."""
        sizes, grouping = self.sizes[:, None], members(groups, groups.max() + 1)
        totals = (grouping @ sizes)[groups]
        first, second = (
            own - ratio((grouping @ (own * sizes))[groups], totals) for own in self._means
        )
        others = (totals - sizes) * (totals > sizes * (1 + 1e-9))
        return ratio(first * second * sizes * totals, others), others[:, 0] > 0
