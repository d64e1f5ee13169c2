"""What a result keeps of a table, so that it can rank markers and label new rows without it."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from nac_graph._types import Array, Rng
from nac_graph.data import Dataset
from nac_graph.fitting import GroupCounts
from nac_graph.fitting.leaf_mixture import Calibration, LeafMixture
from nac_graph.fitting.markers import find_markers
from nac_graph.kernels import ratio
from nac_graph.results.codecs import Conditions, Integers, Numbers, PackedTable
from nac_graph.results.markers import Markers

_CALIBRATED_ON = 2000  # rows


@dataclass(frozen=True, eq=False)
class Reference:
    """Sums over the rows of each leaf, after batch correction. A large table's are of its sketch.

    Attributes:
        names: Of all columns.
        symbols: Their gene symbols, or None.
        kept: The places of those that are not empty, which are the rows of the two tables.
        sums: Columns x leaves: `sum_i x_ij`.
        residual_squares: Columns x leaves: `sum_i (x_ij - d_i p_j)**2`, as in `GroupCounts`.
        degree_squares: For each leaf, `sum_i d_i**2`.
        n_rows: For each leaf, in the whole table.
        temperature: As in `Calibration`.
        log_sizes: Likewise.
        log_limits: Likewise.
    """

    names: list[Hashable]
    symbols: list[Hashable] | None
    kept: Integers
    sums: PackedTable
    residual_squares: PackedTable
    degree_squares: Numbers
    n_rows: Integers
    temperature: float
    log_sizes: Numbers
    log_limits: Numbers

    @classmethod
    def of(
        cls,
        dataset: Dataset,
        leaves: Array,
        owners: Array,
        names: Sequence[Hashable],
        symbols: list[Hashable] | None,
        rng: Rng,
    ) -> Reference:
        """`leaves` has each row's leaf, and `owners` each leaf's community."""
        data, labels = dataset.sketch.corrected, leaves[dataset.sketch_rows]
        counts = GroupCounts.of(data, labels, len(owners))
        n_rows = np.bincount(leaves, minlength=len(owners))
        rows = np.sort(rng.permutation(len(labels))[:_CALIBRATED_ON])
        mixture = LeafMixture.of(counts, n_rows, owners)
        return cls(
            list(names),
            symbols,
            np.flatnonzero(dataset.kept_columns),
            counts.sums.astype(np.float32),
            counts.residual_squares.clip(0).astype(np.float32),
            counts.degree_squares,
            n_rows,
            *Calibration.of(mixture, data.take(rows).matrix, owners[labels[rows]]),
        )

    def counts(self, columns: Array | slice = slice(None)) -> GroupCounts:
        """By leaf, for these of the kept columns. Within a leaf, residuals do not go with depth."""
        totals, sums = self.sums.sum(axis=0, dtype=float), self.sums[columns].astype(float)
        shares, degree_squares = ratio(sums, totals), self.degree_squares
        squares = self.residual_squares[columns] + shares**2 * degree_squares
        return GroupCounts(sums, squares, shares * degree_squares, totals, degree_squares)

    def markers(self, counts: GroupCounts, n: int) -> list[Markers]:
        """The `n` best of each group, for `counts` that are unions of the leaves."""
        best, scores, folds = find_markers(counts, n)
        return Markers.of_clusters(self.kept[best], scores, folds, self.names, self.symbols)

    def markers_of(self, labels: Array, k: int, n: int) -> list[Markers]:
        """The same for `k` unions, given each leaf's. A label outside `range(k)` leaves one out."""
        return self.markers(self.counts().merged(labels, k), n)

    def _conditions(self) -> Conditions:
        shape = len(self.kept), len(self.n_rows)
        yield "symbols", len(self.symbols or self.names) == len(self.names)
        yield "kept", bool(((self.kept >= 0) & (self.kept < len(self.names))).all())
        yield "sums", self.sums.shape == self.residual_squares.shape == shape
        yield "sums", bool((self.sums >= 0).all() and np.isfinite(self.sums).all())
        yield "degree_squares", len(self.degree_squares) == len(self.n_rows)
        yield "temperature", self.temperature > 0
        yield "log_limits", len(self.log_sizes) == len(self.log_limits) == 2
