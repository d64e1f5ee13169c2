"""Whether two blocks that one layer tells apart are alike in another.

They are alike if their rows of a layer's block table are in proportion. That a layer fails to tell
them apart is not enough, since it may only be sparse. So there is also a test of equivalence.

Evidence is halved throughout, since a table may hold an edge at both its ends.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from nac_graph._types import Array, Csr
from nac_graph.fitting.cumulants import MOST_FOLD_INFLATION
from nac_graph.fitting.graph_model import PSEUDOCOUNT
from nac_graph.kernels import ratio, with_values

_TOLD_APART = 1e-3  # a p-value for homogeneity
_MARGIN = 0.5  # of a log odds ratio in the layer that tells them apart
_SIGNIFICANT = 3.0  # standard deviations, for a column to count as telling them apart
_HALVINGS, _WIDEST = 30, 50.0  # of the interval that holds an intercept


class Homogeneity(NamedTuple):
    """Pearson's chi-square for each of some pairs of rows, and its degrees of freedom."""

    chi_square: Array
    df: Array

    @classmethod
    def of_pairs(cls, x: Csr, y: Csr) -> "Homogeneity":
        """With row totals a and b, it is `sum_l (b x_l - a y_l)**2 / (a b (x_l + y_l))`."""
        a, b, both = x.sum(axis=1), y.sum(axis=1), x + y
        squares = (x * b[:, None] - y * a[:, None]).power(2)
        chi_square = ratio((squares * with_values(both, 1 / both.data)).sum(axis=1), a * b)
        return cls(chi_square, (np.diff(both.indptr) - 1) * (a * b > 0))

    @classmethod
    def with_the_rest(cls, table: Csr) -> "Homogeneity":
        """The same for each row and the sum of the others."""
        totals, overall = table.sum(axis=1), ratio(table.sum(axis=0), table.sum())
        squares = table.power(2) @ ratio(np.ones(len(overall)), overall)
        chi_square = ratio(ratio(squares, totals) - totals, 1 - ratio(totals, totals.sum()))
        is_compared = (totals > 0) & (totals < totals.sum())
        return cls(chi_square, (np.count_nonzero(overall) - 1) * is_compared)

    @property
    def excess(self) -> Array:
        return (self.chi_square - self.df) / MOST_FOLD_INFLATION

    @property
    def is_alike(self) -> Array:
        """Whether there is something to compare, and the layer does not tell it apart."""
        df = self.df.clip(1)
        return (self.df > 0) & (special.chdtrc(df, (df + self.excess).clip(0)) > _TOLD_APART)


def log_likelihood_ratios(x: Csr, y: Csr) -> Array:
    """For each pair of rows: the log likelihood ratio against their being in proportion, halved.

    Before halving it is `sum o log(o / e)`, over the two rows' observed counts o and the counts e
    that their margins give. That is half of the G statistic.
    """

    def entropies(rows: Csr) -> Array:
        of_cells = with_values(rows, special.entr(rows.data)).sum(axis=1)
        return of_cells - special.entr(rows.sum(axis=1))

    return (entropies(x + y) - entropies(x) - entropies(y)) / MOST_FOLD_INFLATION


def equivalence_pvalues(x: Csr, y: Csr, reference_x: Csr, reference_y: Csr) -> Array:
    """For each pair of rows x and y: against their differing half as much as in the reference.

    Given a column's total, each of its edges is in x with a chance `expit(a + b_l)`. The intercept
    a is fitted, so it does not matter how active the blocks are. For rows that are alike, all b are
    0. Under the null hypothesis, they are `_MARGIN` times the reference's log odds ratios in the
    columns that plainly tell the rows apart there, and 0 in the rest. The p-value is the likelihood
    ratio of the second to the first, which bounds the tail by Markov's inequality.
    """
    n_pairs, cells = x.shape[0], sparse.coo_array(reference_x + reference_y)
    if not cells.nnz:
        return np.ones(n_pairs)
    shares = ratio(reference_x.sum(axis=1), cells.sum(axis=1)).clip(1e-9, 1 - 1e-9)[cells.row]
    in_x = reference_x[cells.row, cells.col]
    expected = cells.data * shares
    is_significant = (in_x - expected) ** 2 > _SIGNIFICANT**2 * expected * (1 - shares)
    smoothed = (in_x + 2 * PSEUDOCOUNT * shares) / (cells.data + 2 * PSEUDOCOUNT)
    offsets = _MARGIN * (special.logit(smoothed) - special.logit(shares))

    def with_the_rest(rows: Csr) -> Array:
        counts = rows[cells.row, cells.col] * is_significant
        rest = rows.sum(axis=1) - np.bincount(cells.row, counts, n_pairs)
        return np.append(counts, rest.clip(0))

    pairs, counts = np.append(cells.row, np.arange(n_pairs)), (with_the_rest(x), with_the_rest(y))
    as_null = _log_likelihoods(pairs, *counts, np.pad(offsets, (0, n_pairs)))
    as_alike = _log_likelihoods(pairs, *counts, np.zeros(len(pairs)))
    return np.exp(np.minimum(as_null - as_alike, 0) / MOST_FOLD_INFLATION)


def _log_likelihoods(pairs: Array, x: Array, y: Array, offsets: Array) -> Array:
    """For each pair, the binomial log likelihood at its best intercept, found by bisection."""
    intercepts, step = np.zeros(pairs.max() + 1), _WIDEST
    for _ in range(_HALVINGS):
        expected = (x + y) * special.expit(intercepts[pairs] + offsets)
        intercepts += (step := step / 2) * np.sign(np.bincount(pairs, x - expected))
    log_odds = intercepts[pairs] + offsets
    return np.bincount(pairs, x * special.log_expit(log_odds) + y * special.log_expit(-log_odds))
