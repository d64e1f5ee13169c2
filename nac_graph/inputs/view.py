"""The matrix that a clusterer sees."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from nac_graph._types import Array, Csr
from nac_graph.inputs.options import SQUARE_KINDS
from nac_graph.kernels.sparse import column_sums, product, row_sums, with_values


@dataclass(frozen=True, eq=False)
class View:
    """A matrix whose rows, or if `by_column` whose columns, are the items to be labelled."""

    matrix: Csr  # counts, which are never transposed in memory for a built-in clusterer
    kind: str
    by_column: bool = field(default=False, kw_only=True)
    batches: Array | None = field(default=None, kw_only=True)  # a number for each row of a table
    uncapped: Csr | None = field(default=None, kw_only=True)  # if `matrix` holds tempered weights
    stands_for: Array | None = field(default=None, kw_only=True)  # so many rows each, in a sketch

    def take(self, rows: Array) -> "View":
        """Some rows of a table, in increasing order."""
        matrix = self.matrix if len(rows) == self.matrix.shape[0] else self.matrix[rows]
        batches, stands_for = (
            own if own is None else own[rows] for own in (self.batches, self.stands_for)
        )
        return View(matrix, self.kind, batches=batches, stands_for=stands_for)

    @property
    def shape(self) -> tuple[int, int]:
        return int(self.matrix.shape[0]), int(self.matrix.shape[1])

    @property
    def is_weighted(self) -> bool:
        return self.uncapped is not None

    @property
    def tested(self) -> Csr:
        """The values that a test adds up."""
        return self.matrix if self.uncapped is None else self.uncapped

    @cached_property
    def unweighted(self) -> "View":
        """The same edges, each counted once."""
        return View(with_values(self.matrix, np.ones(self.matrix.nnz, np.float32)), self.kind)

    @property
    def counted(self) -> "View":
        """Its values if they are counts, and otherwise its edges."""
        return self.unweighted if self.is_weighted else self

    @property
    def row_batches(self) -> Array:
        """Each row's batch, where data without batches is one."""
        return np.zeros(self.shape[0], np.int32) if self.batches is None else self.batches

    @property
    def is_square(self) -> bool:
        return self.kind in SQUARE_KINDS

    @property
    def is_symmetric(self) -> bool:
        return self.kind == "undirected"

    @property
    def is_directed(self) -> bool:
        return self.kind == "directed"

    @property
    def n_items(self) -> int:
        return self.shape[self.by_column]

    @cached_property
    def row_totals(self) -> Array:
        return row_sums(self.matrix)

    @cached_property
    def column_totals(self) -> Array:
        return self.row_totals if self.is_symmetric else column_sums(self.matrix)

    @property
    def item_totals(self) -> Array:
        if self.is_directed:
            return self.row_totals + self.column_totals
        return self.column_totals if self.by_column else self.row_totals

    @cached_property
    def mutual_products(self) -> tuple[float, float, float]:
        """A graph's sum of each weight times its reverse: as found, by chance, and at most."""
        matrix = self.matrix.astype(np.float64)
        outgoing, incoming = self.row_totals, self.column_totals
        by_chance = ((outgoing * incoming).sum() / outgoing.sum()) ** 2
        return matrix.multiply(matrix.T).sum(), by_chance, (matrix.data**2).sum()

    def gather(self, block: Array) -> Array:
        """For each item, the sum of `block` over what it links to."""
        return product(self.matrix, block, transposed=self.by_column)

    def scatter(self, block: Array) -> Array:
        """For each node of the other side, the sum of `block` over the items that link to it."""
        return product(self.matrix, block, transposed=not self.by_column)

    def items_as_rows(self) -> Csr:
        """A float64 copy with the items as rows, for code that might change it."""
        return (self.matrix.T if self.by_column else self.matrix).astype(np.float64).tocsr()
