"""What a biclustering keeps of its sets of columns, whether modules or column clusters."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from nac_graph._types import Array
from nac_graph.kernels import ratio, sum_by_group
from nac_graph.results.attributes import RowAttribute
from nac_graph.results.codecs import IF_ANY, Conditions, Integers, Numbers, PackedTable

LARGE_DIFFERENCE = 0.8  # standard deviations, by Cohen's convention
_LEAST_T = 3.0  # so that a cluster of two or three rows is not high or low by chance


@dataclass(frozen=True, eq=False)
class Heatmap:
    """The best members of each module, over bands of like rows.

    Attributes:
        bands: Each row's band, in the order of the tree; -1 for an empty row. A band lies in one
            row cluster. In a small table it is one row.
        columns: The positions of the members that are shown, by module and the best first.
        values: Bands x those columns: the mean standardised log count.
        attributes: The batches, and the attributes that were asked for.
    """

    bands: Integers
    columns: Integers
    values: PackedTable
    attributes: tuple[RowAttribute, ...]

    def _conditions(self) -> Conditions:
        n_bands, n_columns = self.values.shape
        yield "bands", np.array_equal(np.unique(self.bands[self.bands != -1]), np.arange(n_bands))
        yield "columns", len(self.columns) == n_columns
        yield "attributes", all(len(each.values) == len(self.bands) for each in self.attributes)


@dataclass(frozen=True, eq=False)
class ModuleData:
    """Modules have `pvalues` and `stabilities`, and column clusters have neither.

    Attributes:
        correlations: Each column's with the rest of its set; NaN if it is in none, or too rare.
        scores: Rows x sets; NaN for an empty row. None if there is no set.
    """

    correlations: Numbers
    scores: PackedTable | None = field(default=None, metadata=IF_ANY)
    heatmap: Heatmap | None = field(default=None, metadata=IF_ANY)
    pvalues: Numbers | None = field(default=None, metadata=IF_ANY)
    stabilities: Numbers | None = field(default=None, metadata=IF_ANY)

    def _conditions(self) -> Conditions:
        k = 0 if self.scores is None else self.scores.shape[1]
        yield "stabilities", (self.pvalues is None) == (self.stabilities is None)
        evidence = self.pvalues, self.stabilities
        yield "pvalues", all(values is None or len(values) == k for values in evidence)

    def agrees_with(self, n_rows: int, column_labels: Array, k: int) -> bool:
        """Whether it can belong to a result with these rows, and these k sets of columns."""
        shape = (n_rows, 0) if self.scores is None else self.scores.shape
        if shape != (n_rows, k) or len(self.correlations) != len(column_labels):
            return False
        if self.heatmap is None:
            return True
        shows_members = np.isin(self.heatmap.columns, np.flatnonzero(column_labels >= 0)).all()
        return len(self.heatmap.bands) == n_rows and bool(shows_members)


def ranked_members(labels: Array, correlations: Array) -> Array:
    """The positions of all members, by module and the best first. Any without a score are last."""
    members = np.flatnonzero(labels >= 0)
    return members[np.lexsort((-correlations[members], labels[members]))]


def activity(scores: Array, labels: Array, k: int) -> tuple[Array, Array, Array]:
    """Row clusters x modules: the mean score, its excess over the other rows', and +1, -1 or 0.

    A module is high or low in a cluster if that excess is large, and is at least three standard
    errors by the two-sample t statistic.
    """
    scores, labels = scores[labels >= 0].astype(np.float64), labels[labels >= 0]
    n, inside = len(labels), np.bincount(labels, minlength=k)[:, None].astype(float)
    sums = sum_by_group(scores, labels, k)
    means = ratio(sums, inside)
    differences = (means - ratio(scores.sum(axis=0) - sums, n - inside)) * (inside % n > 0)
    between = differences**2 * inside * (n - inside) / n
    within = n * scores.var(axis=0) - between
    is_plain = (abs(differences) >= LARGE_DIFFERENCE) & (between * (n - 2) >= _LEAST_T**2 * within)
    return means, differences, (np.sign(differences) * is_plain).astype(int)
