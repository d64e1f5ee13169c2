"""A table too large to analyse whole: models are learnt on a sketch, and applied in chunks."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from nac_graph._types import Array, Csr, Rng
from nac_graph.data.covariates import Trends
from nac_graph.data.dataset import Dataset, without_empty
from nac_graph.inputs.chunks import Chunks
from nac_graph.runtime.passes import Summary
from nac_graph.runtime.workers import Workers

LARGE_FROM_ENTRIES = 30_000_000
SKETCH_ROWS = 4_000, 20_000  # at least and at most
_SKETCH_ENTRIES = 20_000_000
_FAVOURED_SHARE = 0.25  # of the sketch, which a user's small clusters may add to it


def may_be_large(n_rows: int) -> bool:
    return n_rows > 2 * SKETCH_ROWS[0]


def is_large(n_rows: int, n_entries: int) -> bool:
    """It depends on size alone, so a table gets one answer in memory, on disk and on a cluster."""
    return n_entries > LARGE_FROM_ENTRIES and n_rows > 2 * _sketch_size(n_rows, n_entries)


def _sketch_size(n_rows: int, n_entries: int) -> int:
    return int(np.clip(_SKETCH_ENTRIES * n_rows // n_entries, *SKETCH_ROWS))


@dataclass(frozen=True, eq=False)
class LargeTable(Dataset):
    """Its `matrix` is `Chunks`. A row is in the sketch if its draw is below its chance.

    Any `trends` are divided out of each chunk as it is read.
    """

    workers: Workers = field(kw_only=True)
    draws: Any = field(default=None, kw_only=True)
    chances: Any = field(default=None, kw_only=True)
    trends: Trends | None = field(default=None, kw_only=True)

    @classmethod
    def of_chunks(cls, chunks: Chunks, workers: Workers) -> LargeTable:
        scan = chunks.scan(workers)
        return cls(chunks, "counts", scan.lengths > 0, scan.column_totals > 0, workers=workers)

    @cached_property
    def shape(self) -> tuple[int, int]:
        return int(self.kept_rows.sum()), int(self.kept_columns.sum())

    @cached_property
    def row_totals(self) -> Array:
        return self.matrix.scan(self.workers).row_totals[self.kept_rows]

    @cached_property
    def column_totals(self) -> Array:
        return self.matrix.scan(self.workers).column_totals[self.kept_columns]

    @property
    def sketch_size(self) -> int:
        return _sketch_size(self.n_rows, self.matrix.nnz)

    @cached_property
    def sketch_rows(self) -> Array:
        return np.flatnonzero(self.draws < self.chances)

    @cached_property
    def sketch(self) -> Dataset:
        return replace(
            self.part(self.sketch_rows), sampling_weights=1 / self.chances[self.sketch_rows]
        )

    def even_sample(self, rng: Rng) -> tuple[Dataset, Array]:
        weights: Any = self.sketch.sampling_weights
        even = np.flatnonzero(rng.random(len(weights)) < weights / weights.max())
        return self.sketch.part(even), self.sketch_rows[even]

    def oversampling(self, labels: Array) -> LargeTable:
        sizes = np.bincount(labels)
        least = np.minimum(_FAVOURED_SHARE * self.sketch_size / len(sizes) / sizes[labels], 1)
        return replace(self, chances=np.maximum(self.chances, least))

    def part(self, rows: Array) -> Dataset:
        (matrix,) = self.over_rows("Sampling", _matrix, None, rows=rows).by_row
        batches = None if self.batches is None else self.batches[rows]
        return _part(matrix, self.kept_columns, self.factors, batches)

    def only(self, is_kept: Array) -> LargeTable:
        # The same number of rows is sampled from those that are left.
        chances = np.minimum(
            self.chances[is_kept] * self.chances.sum() / self.chances[is_kept].sum(), 1
        )
        return replace(
            self,
            kept_rows=self.restore(is_kept, 0).astype(bool),
            batches=None if self.batches is None else self.batches[is_kept],
            draws=self.draws[is_kept],
            chances=chances,
            trends=self.trends and replace(self.trends, bins=self.trends.bins[is_kept]),
        )

    def loaded(self) -> Dataset:
        """All its rows, in memory."""
        whole = Dataset.of(self.matrix.load(self.workers), self.kind)
        matrix = self.trends.removed(whole.matrix) if self.trends else whole.matrix
        return replace(whole, matrix=matrix, factors=self.factors, batches=self.batches)

    def transpose(self) -> Dataset:
        return self.loaded().transpose()

    def over_rows(
        self,
        name: str,
        function: Callable[..., Summary],
        shared: Any,
        *by_row: Array,
        rows: Array | None = None,
    ) -> Summary:
        chosen = slice(None) if rows is None else rows
        trends = self.trends or Trends(np.empty((self.n_rows, 0), np.int32), ())
        has_batches = self.batches is not None
        job = function, shared, self.kept_columns, self.factors, has_batches, trends.factors
        arrays = self.row_batches[chosen], trends.bins[chosen], *by_row
        places = np.flatnonzero(self.kept_rows)[chosen]
        return self.matrix.map(_on_part, job, places, arrays, self.workers, name)


def _on_part(
    job: tuple[Any, ...], matrix: Csr, batches: Array, bins: Array, *by_row: Array
) -> Summary:
    function, shared, columns, factors, has_batches, trend_factors = job
    matrix = without_empty(matrix, np.ones(matrix.shape[0], bool), columns)
    matrix = Trends(bins, trend_factors).removed(matrix)
    return function(
        shared, _part(matrix, columns, factors, batches if has_batches else None), *by_row
    )


def _part(matrix: Csr, columns: Array, factors: Array | None, batches: Array | None) -> Dataset:
    rows = np.ones(matrix.shape[0], bool)
    return Dataset(matrix, "counts", rows, columns, factors, batches=batches)


def _matrix(_: None, part: Dataset) -> Summary:
    return Summary((part.matrix,))
