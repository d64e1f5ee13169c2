"""Negative binomial counts without any clusters."""

import numpy as np

from nac_graph._types import Array
from nac_graph.fitting.group_counts import GroupCounts
from nac_graph.inputs.view import View
from nac_graph.kernels.sparse import product

_DISPERSION_RANGE = 0.05, 1.0  # with less the largest columns would rule, and with more the rarest


def null_model(view: View) -> tuple[Array, Array, float]:
    """Row sizes, column shares and a dispersion, for counts with no clusters.

    A row's size comes from all its columns by their precision. Its plain total can be mostly the
    noise of one huge column.
    """
    counts = GroupCounts.of(view.matrix, view.row_totals, np.zeros(len(view.row_totals), int), 1)
    dispersion = float(np.clip(counts.typical_dispersion, *_DISPERSION_RANGE))
    sizes = product(view.matrix, precisions(view, dispersion))[:, 0].astype(np.float64)
    return sizes, counts.sums[:, 0] / sizes.sum(), dispersion


def precisions(view: View, dispersion: float) -> Array:
    """Columns x 1: the mean over the variance, in a row of the mean size."""
    return 1 / (1 + dispersion * view.column_totals[:, None] / len(view.row_totals))
