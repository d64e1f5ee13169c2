"""A network made ready for testing: empty nodes set aside, and the tested side as rows."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from nac_graph._types import Array, Csr, Rng
from nac_graph.data.matrix import DataMatrix
from nac_graph.kernels import divided, row_slices, select
from nac_graph.runtime.passes import Summary


@dataclass(frozen=True, eq=False)
class Dataset(DataMatrix):
    """The matrix that every statistic works on. It has no names, so it travels light.

    No row or column is empty (in a graph: no node is isolated). Code that may meet a large table
    fits its models to `sketch`, and reaches all rows by `over_rows`. For any other data these are
    the data itself and a plain call.

    Attributes:
        kept_rows: A mask of the original rows that are not empty.
        kept_columns: The same for the columns.
        factors: Batches x columns: by how much each batch multiplies each column's rate, or None.
    """

    kept_rows: Array
    kept_columns: Array
    factors: Array | None = None

    @classmethod
    def of(cls, matrix: Csr, kind: str) -> Dataset:
        """Set aside what has no edges."""
        rows = columns = np.diff(matrix.indptr) > 0
        if kind != "undirected":
            columns = np.zeros(matrix.shape[1], bool)
            for _, entries in row_slices(matrix):
                columns[matrix.indices[entries]] = True
        if kind == "directed":
            rows = columns = rows | columns
        return cls(without_empty(matrix, rows, columns), kind, rows, columns)

    def transpose(self) -> Dataset:
        masks = self.kept_columns, self.kept_rows
        transposed = self._transposed()
        return Dataset(transposed.matrix, self.kind, *masks, uncapped=transposed.uncapped)

    n_rows = DataMatrix.n_items

    def part(self, rows: Array) -> Dataset:
        """Some rows of a table, in increasing order. Columns may then be empty."""
        if len(rows) == self.n_rows:
            return self
        view, kept = self.take(rows), np.ones(len(rows), bool)
        return Dataset(
            view.matrix, self.kind, kept, self.kept_columns, self.factors, batches=view.batches
        )

    def only(self, is_kept: Array) -> Dataset:
        """With the other rows set aside, as the empty ones are."""
        rows, kept_rows = np.flatnonzero(is_kept), self.restore(is_kept, 0).astype(bool)
        columns = rows if self.is_square else np.arange(self.shape[1])
        kept_columns = self.kept_columns if len(columns) == self.shape[1] else kept_rows
        return replace(
            self,
            matrix=select(self.matrix, rows, columns),
            kept_rows=kept_rows,
            kept_columns=kept_columns,
            batches=None if self.batches is None else self.batches[rows],
            pair_factors=self.pair_factors and self.pair_factors.take(rows),
            uncapped=None if self.uncapped is None else select(self.uncapped, rows, columns),
        )

    def training_set(self, rows: Array) -> tuple[DataMatrix, Array]:
        """What these rows tell about the columns, and the columns that they can label.

        In a graph that is their subgraph, since a held-out node's column repeats its row.
        """
        if self.is_square:
            return self.subgraph(rows), rows
        matrix = self.corrected.take(rows).matrix
        return DataMatrix(matrix, self.kind, by_column=True), np.arange(self.shape[1])

    def over_rows(
        self,
        name: str,
        function: Callable[..., Summary],
        shared: Any,
        *by_row: Array,
        rows: Array | None = None,
    ) -> Summary:
        """`function(shared, part, *by_row)` for these rows, or all. A large table has several."""
        return function(shared, self if rows is None else self.part(rows), *by_row)

    @property
    def sketch(self) -> Dataset:
        """The rows that models are learnt from: all, unless the table is large."""
        return self

    @property
    def sketch_rows(self) -> Array:
        return np.arange(self.n_rows)

    def even_sample(self, rng: Rng) -> tuple[Dataset, Array]:
        """Some rows that were all equally likely, and which they are: all, unless it is large."""
        return self, np.arange(self.n_rows)

    def oversampling(self, labels: Array) -> Dataset:
        """The same, with a sketch that has some rows of each of these clusters."""
        return self

    @property
    def corrected(self) -> DataMatrix:
        if self.batches is None or self.factors is None:
            return super().corrected
        return self._corrected

    @cached_property
    def _corrected(self) -> DataMatrix:
        assert self.factors is not None
        matrix = divided(self.matrix, self.factors, self.row_batches)
        return DataMatrix(
            matrix, self.kind, batches=self.batches, sampling_weights=self.sampling_weights
        )

    @property
    def n_empty_rows(self) -> int:
        return len(self.kept_rows) - self.n_rows

    @cached_property
    def is_binary(self) -> bool:
        return not self.is_weighted and bool(self.matrix.data.max(initial=0) <= 1)

    @property
    def reciprocity(self) -> float:
        """How alike a node's out-edges and in-edges are, from 0 to 1. Zero unless directed."""
        if not self.is_directed:
            return 0.0
        mutual, by_chance, most = self.mutual_products
        return float(np.clip((mutual - by_chance) / max(most - by_chance, 1e-9), 0, 1))

    def restore(self, values: Array, fill: float) -> Array:
        """One value for each original row, with `fill` for those set aside."""
        restored = np.full(len(self.kept_rows), fill, np.result_type(values, np.int64))
        restored[self.kept_rows] = values
        return restored


def without_empty(matrix: Csr, rows: Array, columns: Array) -> Csr:
    """No entry is dropped, so the values need no copy."""
    indices = matrix.indices
    if not columns.all():
        indices, places = np.empty_like(indices), (columns.cumsum() - 1).astype(indices.dtype)
        for _, entries in row_slices(matrix):
            indices[entries] = places[matrix.indices[entries]]
    shape = int(rows.sum()), int(columns.sum())
    return sparse.csr_array((matrix.data, indices, matrix.indptr[np.append(True, rows)]), shape)
