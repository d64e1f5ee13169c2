"""A network made ready for testing: empty nodes set aside, and the tested side as rows."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from nac_graph._types import Array, Csr
from nac_graph.inputs.view import View
from nac_graph.kernels.sparse import divided, row_slices
from nac_graph.runtime.passes import Summary


@dataclass(frozen=True, eq=False)
class Problem(View):
    """The matrix that every statistic works on. It has no names, so it travels light.

    No row or column is empty (in a graph: no node is isolated). Two masks say which were kept.
    """

    kept_rows: Array
    kept_columns: Array
    factors: Array | None = None  # batches x columns, if the rows have batches

    @classmethod
    def of(cls, matrix: Csr, kind: str) -> Problem:
        """Set aside what has no edges."""
        rows = columns = np.diff(matrix.indptr) > 0
        if kind != "undirected":
            columns = np.zeros(matrix.shape[1], bool)
            for _, entries in row_slices(matrix):
                columns[matrix.indices[entries]] = True
        if kind == "directed":
            rows = columns = rows | columns
        return cls(without_empty(matrix, rows, columns), kind, rows, columns)

    def transpose(self) -> Problem:
        masks = self.kept_columns, self.kept_rows
        return Problem(
            self.matrix.T.tocsr(), self.kind, *masks, uncapped=_transposed(self.uncapped)
        )

    n_rows = View.n_items

    def part(self, rows: Array) -> Problem:
        """Some rows of a table, in increasing order. Columns may then be empty."""
        if len(rows) == self.n_rows:
            return self
        view, kept = self.take(rows), np.ones(len(rows), bool)
        return Problem(
            view.matrix, self.kind, kept, self.kept_columns, self.factors, batches=view.batches
        )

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
    def sketch(self) -> Problem:
        """The rows that models are learnt from: all, unless the table is large."""
        return self

    @property
    def sketch_rows(self) -> Array:
        return np.arange(self.n_rows)

    def favouring(self, labels: Array) -> Problem:
        """The same, with a sketch that has some rows of each of these clusters."""
        return self

    @property
    def levelled(self) -> View:
        """What is clustered: the counts over their batch's factors."""
        return self if self.factors is None else self._levelled  # to cache itself would be a cycle

    @cached_property
    def _levelled(self) -> View:
        assert self.factors is not None
        matrix = divided(self.matrix, self.factors, self.row_batches)
        return View(matrix, self.kind, batches=self.batches, stands_for=self.stands_for)

    @property
    def n_empty_rows(self) -> int:
        return len(self.kept_rows) - self.n_rows

    @cached_property
    def _reversed(self) -> View:
        return View(self.matrix.T.tocsr(), self.kind, uncapped=_transposed(self.uncapped))

    @property
    def directions(self) -> tuple[View, ...]:
        """The matrices whose rows are tested: a directed graph adds its in-edges."""
        return (self, self._reversed) if self.is_directed else (self,)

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


def _transposed(matrix: Csr | None) -> Csr | None:
    return None if matrix is None else matrix.T.tocsr()


def without_empty(matrix: Csr, rows: Array, columns: Array) -> Csr:
    """No entry is dropped, so the values need no copy."""
    indices = matrix.indices
    if not columns.all():
        indices, places = np.empty_like(indices), (columns.cumsum() - 1).astype(indices.dtype)
        for _, entries in row_slices(matrix):
            indices[entries] = places[matrix.indices[entries]]
    shape = int(rows.sum()), int(columns.sum())
    return sparse.csr_array((matrix.data, indices, matrix.indptr[np.append(True, rows)]), shape)
