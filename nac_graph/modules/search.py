"""The search for modules, from counts to those that held-out rows confirm.

1. Take log counts, and remove what depth and batch explain (`residuals`).
2. Cluster the columns around latent variables (`clustering`, `membership`).
3. Do that again without each third of the rows, and test the result on that third (`validation`).
4. Dissolve the modules that are unstable or unconfirmed, and let their members join the others.
"""

from typing import NamedTuple, Self

import numpy as np

from nac_graph._types import Array
from nac_graph.data import DataMatrix
from nac_graph.modules.clustering import Thresholds, cluster_columns, refine, without_small
from nac_graph.modules.membership import LatentVariables
from nac_graph.modules.residuals import Residuals
from nac_graph.modules.validation import N_FOLDS, Refit, held_out_sets, pvalues_and_stabilities
from nac_graph.runtime.seeds import Seeds

LEVEL = 0.01  # the chance of any module, if all columns are independent
FALSE_DISCOVERY_RATE = 0.01  # among members
LEAST_STABILITY = 0.6  # most of the compared members then stay together
FEWEST_ROWS = 2 * N_FOLDS
_SEEN_IN = 10  # rows, or a third of them if that is fewer; rarer columns are left out
_SIZE_RANGE = (3, 15)  # of the default for the smallest module


class Modules(NamedTuple):
    """Sets of columns, numbered from 0.

    Attributes:
        labels: Each column's module, or -1.
        correlations: Each member's correlation with the rest of its module; NaN for other columns.
        pvalues: Each module's, from held-out rows.
        stabilities: Each module's mean Jaccard index with its counterparts in the refits.
    """

    labels: Array
    correlations: Array
    pvalues: Array
    stabilities: Array

    @classmethod
    def none(cls, n_columns: int) -> Self:
        return cls(np.full(n_columns, -1), np.full(n_columns, np.nan), np.ones(0), np.ones(0))

    @property
    def k(self) -> int:
        return len(self.pvalues)

    def first(self, k: int) -> Self:
        is_kept = self.labels < k
        labels = np.where(is_kept, self.labels, -1)
        correlations = np.where(is_kept, self.correlations, np.nan)
        return type(self)(labels, correlations, self.pvalues[:k], self.stabilities[:k])


def testable_columns(data: DataMatrix) -> Array:
    n_rows_seen = np.bincount(data.matrix.indices, minlength=data.shape[1])
    return np.flatnonzero(n_rows_seen >= max(min(_SEEN_IN, data.shape[0] // 3), 1))


def default_min_size(n_columns: int) -> int:
    """15 for a whole transcriptome, as is usual, and less for a panel or a few hundred taxa."""
    return int(np.clip(round(n_columns**0.5 / 8), *_SIZE_RANGE))


def obstacle_to_search(data: DataMatrix, min_size: int | None) -> str | None:
    """Why this table cannot be searched at all, if there is a reason."""
    n_columns = len(testable_columns(data))
    if n_columns < (min_size or default_min_size(n_columns)):
        return "too few columns are seen in enough rows"
    if data.shape[0] - len(np.unique(data.row_batches)) < N_FOLDS:
        return "too few different rows share a batch for any to be held out"
    return None


def find_modules(data: DataMatrix, min_size: int | None, seeds: Seeds) -> Modules:
    """The largest module comes first."""
    found, columns = Modules.none(data.shape[1]), testable_columns(data)
    if obstacle_to_search(data, min_size):
        return found
    min_size = min_size or default_min_size(len(columns))
    plain = Residuals.of(data, columns)
    residuals = plain.without_composition(data.row_batches, seeds.rng("sizes"))
    thresholds = Thresholds(min_size, FALSE_DISCOVERY_RATE)
    assigned = cluster_columns(residuals, thresholds, seeds.rng("all rows"))
    if assigned.labels.max() < 0:
        return found
    # Held-out rows keep their plain sizes, so that a faulty correction cannot confirm itself.
    refits = [
        Refit.of(
            residuals.take(np.flatnonzero(~is_held_out)),
            plain.take(np.flatnonzero(is_held_out)),
            min_size,
            seeds.rng("refit", number),
        )
        for number, is_held_out in enumerate(held_out_sets(plain.strata, seeds.rng("folds")))
    ]
    if (labels := _confirmed(assigned.labels, refits)).max() < assigned.labels.max():
        assigned = refine(residuals, labels, assigned.correlations, thresholds)
        labels = _confirmed(assigned.labels, refits)
    ranks = np.argsort(np.argsort(-np.bincount(labels[labels >= 0]), kind="stable"))
    labels = np.append(ranks, -1)[labels]
    found.labels[columns] = labels
    found.correlations[columns] = _member_correlations(residuals, labels, assigned.correlations)
    return Modules(found.labels, found.correlations, *pvalues_and_stabilities(labels, refits))


def cluster_correlations(data: DataMatrix, labels: Array) -> Array:
    """Of each column with the rest of its cluster, where all have one. NaN if it is rare."""
    correlations, columns = np.full(len(labels), np.nan), testable_columns(data)
    if len(columns):
        residuals, weights = Residuals.of(data, columns), np.ones(len(columns))
        correlations[columns] = _member_correlations(residuals, labels[columns], weights)
    return correlations


def _member_correlations(residuals: Residuals, labels: Array, weights: Array) -> Array:
    """Of each member with the weighted sum of its module's other members; NaN for other columns."""
    if labels.max() < 0:
        return np.full(len(labels), np.nan)
    correlations = LatentVariables(residuals, labels, weights).column_correlations(labels)
    return np.where(labels >= 0, correlations, np.nan)


def _confirmed(labels: Array, refits: list[Refit]) -> Array:
    """The labels, without the modules that fail.

    They go one at a time, the least stable first. If two are slices of one module, both look
    unstable until one has gone.
    """
    while True:
        pvalues, stabilities = pvalues_and_stabilities(labels, refits)
        failing = np.flatnonzero((pvalues > LEVEL) | (stabilities < LEAST_STABILITY))
        if not len(failing):
            return labels
        worst = failing[stabilities[failing].argmin()]
        labels = without_small(np.where(labels == worst, -1, labels), 1)
