"""The gradient test: do held-out rows vary along a direction that other rows showed?"""

import numpy as np
from scipy import special

from nac_graph._types import Array, Rng
from nac_graph.clustering.tables.pca import PcaEmbedding
from nac_graph.data import DataMatrix
from nac_graph.kernels import product, ratio, sum_by_group
from nac_graph.split_tests.tables.gap import FEWEST_ROWS


class GradientTest:
    """The test for any subset of a group. Half of the group shows directions, and half tests them.

    Args:
        data: The whole table, or its sketch.
        rows: Those of the group that may take part.
    """

    _N_COMPONENTS = 8  # only the first matter here

    def __init__(self, data: DataMatrix, rows: Array, rng: Rng) -> None:
        if data.sampling_weights is not None:  # a sketch favours odd rows, which would set the axis
            weights = data.sampling_weights[rows]
            rows = rows[rng.random(len(rows)) < weights / np.quantile(weights, 0.9)]
        self._data = data
        self._training, self._held_out = map(np.sort, np.array_split(rng.permutation(rows), 2))
        if len(rows) >= FEWEST_ROWS:
            training = data.take(self._training)
            self._embedding = PcaEmbedding(training, self._N_COMPONENTS, rng)
            self._column_totals = training.column_totals

    def pvalue(self, members: Array) -> float:
        """For these rows having no variation in common along their main direction; NaN if too few.

        It is multiplied by the table's size over theirs, which shares out the level by size.
        """
        is_training = np.isin(self._training, members)
        tested = np.intersect1d(self._held_out, members)
        if min(is_training.sum(), len(tested)) < FEWEST_ROWS // 2:
            return np.nan
        batches = self._data.row_batches[self._training[is_training]]
        loadings = self._embedding.loadings(self._embedding.main_direction(is_training, batches))
        pvalue = gradient_pvalue(self._data.take(tested), loadings, self._column_totals)
        return min(pvalue * self._data.n_items / len(members), 1.0)


def gradient_pvalue(held_out: DataMatrix, direction: Array, column_totals: Array) -> float:
    """The one-sided p-value for a correlation between two halves of the columns.

    In either half, row i gets the score `sum_j x_ij (u_j - m)`, where u is the `direction` and m
    its mean over the counts of the row's batch in that half. Let `c_i` be the product of the two
    scores, over the row's total to the power 1.5. If the columns vary independently, by whatever
    amounts, then c has mean zero, and `sum(c) / sqrt(sum(c**2))` is about standard normal.

    `direction` and `column_totals` must owe nothing to these rows.
    """
    # Dealt by sign and strength, so that each half has columns that rise and columns that fall.
    strengths = direction * np.sqrt(column_totals)
    falling, rising = np.flatnonzero(strengths < 0), np.flatnonzero(strengths > 0)
    # The zeros are left out of the sort, which so many ties would make several times slower.
    falling, rising = (side[np.argsort(strengths[side])] for side in (falling, rising))
    order = np.concatenate([falling, np.flatnonzero(strengths == 0), rising])
    halves, batches = np.zeros((2, len(order)), np.float32), held_out.row_batches
    halves[0, order[::2]] = halves[1, order[1::2]] = 1
    sums = product(held_out.matrix, np.vstack([halves * direction, halves]).T).astype(float)
    along, totals = np.hsplit(sums, 2)
    means = ratio(*np.hsplit(sum_by_group(sums, batches, held_out.n_batches), 2))
    scores = along - totals * means[batches]
    scores *= np.abs(scores) > 1e-5 * np.abs(along)  # the rest is rounding
    products = scores.prod(axis=1) / held_out.row_totals**1.5
    deviation = np.sqrt(products @ products)
    return float(special.ndtr(-products.sum() / deviation)) if deviation > 0 else 1.0
