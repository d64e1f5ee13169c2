"""The gradient test: do held-out rows differ along a direction that other rows showed?

The columns are dealt into two halves, and each gives every row a score. If the columns vary
independently, by whatever amounts, the two scores are uncorrelated.
"""

import numpy as np
from scipy import special

from nac_graph._types import Array
from nac_graph.inputs.view import View
from nac_graph.kernels.arrays import ratio
from nac_graph.kernels.groups import sum_by_group
from nac_graph.kernels.sparse import product


def agreement_pvalue(held_out: View, direction: Array, shares: Array) -> float:
    """`direction` and `shares` are by column, and owe nothing to these rows."""
    # Dealt by sign and strength, so that each half has columns that rise and columns that fall.
    order = np.argsort(direction * np.sqrt(shares))
    halves = np.zeros((4, len(order)), np.float32)
    halves[2, order[::2]] = halves[3, order[1::2]] = 1
    halves[:2] = halves[2:] * direction
    sums = product(held_out.matrix, halves.T)
    batches, sums = held_out.row_batches, sums.astype(np.float64)
    by_batch = sum_by_group(sums, batches, int(batches.max()) + 1)[batches]
    residuals = sums[:, :2] - sums[:, 2:] * ratio(by_batch[:, :2], by_batch[:, 2:])
    residuals *= np.abs(residuals) > 1e-5 * np.abs(sums[:, :2])  # the rest is rounding
    products = residuals.prod(axis=1) / held_out.row_totals**1.5
    if not (spread := np.sqrt(products @ products)) > 0:
        return 1.0
    return float(special.ndtr(-products.sum() / spread))
