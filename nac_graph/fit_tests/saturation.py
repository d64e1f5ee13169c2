"""Allowing for hubs in a simple graph, where a probability cannot pass 1.

Once a hub is linked to nearly all the other hubs, its further edges must go elsewhere. Rows then
differ by degree alone, which is no sign of a missing community. So where the fitted rates pass 1
by enough to matter, each row is compared only with rows of about its own degree.
"""

from dataclasses import dataclass, replace

import numpy as np

from nac_graph._types import Array
from nac_graph.fitting.group_counts import GroupCounts
from nac_graph.inputs.view import View

_FEWEST_ROWS = 100  # with fewer, the bands would leave most rows with nobody to compare with
_MATTERS_FROM = 0.1  # of the statistic's standard deviation
_BANDS_PER_DOUBLING = 3  # degrees in a band then differ by about a quarter
_MOST_HUBS = 300  # on each side; it bounds the dense table of their rates
_MOST_CELLS = 2_000_000  # in the dense table of column sums by band


@dataclass(frozen=True, eq=False)
class Bands:
    """Rows that may be compared: those of one community and of one batch, or about one degree."""

    of_rows: Array  # each row's band
    owners: Array  # each band's community
    counts: GroupCounts | None  # the column sums by band, unless that table would be too large
    is_by_degree: bool = False


def degree_bands(view: View, counts: GroupCounts, labels: Array) -> Bands | None:
    n, degrees = len(labels), view.row_totals
    if n < _FEWEST_ROWS or _overflow(counts, degrees, labels) < _MATTERS_FROM * np.sqrt(2 * n):
        return None
    levels = (_BANDS_PER_DOUBLING * np.log2(np.maximum(degrees, 1))).astype(np.int64)
    n_levels = int(levels.max()) + 1
    used, bands = np.unique(labels * np.int64(n_levels) + levels, return_inverse=True)
    by_band = None
    if len(used) * max(view.matrix.shape) <= _MOST_CELLS:
        by_band = GroupCounts.of_simple(view.matrix, degrees, bands, len(used), False)
    return Bands(bands, used // n_levels, by_band, is_by_degree=True)


def finer_by_degree(bands: Bands, view: View) -> Bands | None:
    """The bands, each cut by degree, or None if there is no need. Weights play no part."""
    counts, labels = bands.counts, bands.of_rows
    if view.is_weighted:
        view = view.unweighted
        counts = GroupCounts.of_simple(
            view.matrix, view.row_totals, labels, len(bands.owners), False
        )
    finer = counts and degree_bands(view, counts, labels)
    return replace(finer, owners=bands.owners[finer.owners]) if finer else None


def _overflow(counts: GroupCounts, degrees: Array, labels: Array) -> float:
    """The chi-square distance from the fitted rates to the same rates cut off at 1."""
    distance = 0.0
    if degrees.max() * counts.sums.max() <= counts.group_totals.min():
        return distance
    for group, total in enumerate(counts.group_totals):
        if total > 0:
            rates = np.outer(_largest(degrees[labels == group]), _largest(counts.sums[:, group]))
            over = rates[rates > total] / total
            distance += float(((over - 1) ** 2 / over).sum())
    return distance


def _largest(values: Array) -> Array:
    return values if len(values) <= _MOST_HUBS else np.partition(values, -_MOST_HUBS)[-_MOST_HUBS:]
