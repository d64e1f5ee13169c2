"""A sparse matrix with its margins, design and sampling weights."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from nac_graph._types import Array, Csr
from nac_graph.data.covariates import PairFactors
from nac_graph.inputs.options import SQUARE_KINDS
from nac_graph.kernels import column_sums, product, row_sums, select, with_values

_FEWEST_DIFFERENT_ROWS = 20
_LEAST_DIVISOR = 0.2  # or the few edges between levels that hardly link would outweigh the rest
_CHANCE_MATCHES = 0.05  # that are expected in a whole table, among the rows that are called copies


@dataclass(frozen=True, eq=False)
class DataMatrix:
    """A matrix whose rows, or if `by_column` whose columns, are the items to be labelled.

    Attributes:
        matrix: Counts, or a graph's tempered weights with the heaviest capped.
        kind: `"undirected"`, `"directed"`, `"bipartite"` or `"counts"`.
        by_column: Whether the items are the columns. It spares a transposed copy.
        batches: Each row's batch, numbered from 0, or None.
        pair_factors: The effect of a graph's covariates, or None.
        uncapped: The tempered weights without the cap, or None for counts.
        sampling_weights: In a sample of a large table, one over each row's chance of being drawn.
    """

    matrix: Csr
    kind: str
    by_column: bool = field(default=False, kw_only=True)
    batches: Array | None = field(default=None, kw_only=True)
    pair_factors: PairFactors | None = field(default=None, kw_only=True)
    uncapped: Csr | None = field(default=None, kw_only=True)
    sampling_weights: Array | None = field(default=None, kw_only=True)

    def take(self, rows: Array) -> "DataMatrix":
        """Some rows of a table, in increasing order."""
        matrix = self.matrix if len(rows) == self.matrix.shape[0] else self.matrix[rows]
        batches = None if self.batches is None else self.batches[rows]
        weights = None if self.sampling_weights is None else self.sampling_weights[rows]
        return DataMatrix(matrix, self.kind, batches=batches, sampling_weights=weights)

    def subgraph(self, nodes: Array) -> "DataMatrix":
        """Some nodes of a graph, in increasing order, and the edges among them."""
        factors = self.pair_factors and self.pair_factors.take(nodes)
        return DataMatrix(select(self.matrix, nodes, nodes), self.kind, pair_factors=factors)

    @property
    def corrected(self) -> "DataMatrix":
        """What is clustered: the values over the factors of the batches and covariates.

        No division can mend a factor near zero, so what is left of those stays in `pair_factors`.
        """
        if (factors := self.pair_factors) is None:
            return self  # not cached, since that would be a reference cycle
        matrix = factors.divide(self.matrix, _LEAST_DIVISOR)
        corrected = DataMatrix(matrix, self.kind, uncapped=matrix)
        if factors.table.min() >= _LEAST_DIVISOR:
            return corrected
        left = PairFactors(factors.cells, np.minimum(factors.table / _LEAST_DIVISOR, 1))
        left = left.for_degrees(corrected.row_totals, corrected.column_totals)
        return replace(corrected, pair_factors=left)

    @property
    def undirected_factors(self) -> PairFactors | None:
        """`pair_factors`, for the graph without its directions."""
        if self.pair_factors is None or self.is_symmetric:
            return self.pair_factors
        return self.pair_factors.undirected(self.row_totals, self.column_totals)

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
    def unweighted(self) -> "DataMatrix":
        """The same edges, each counted once."""
        return DataMatrix(with_values(self.matrix, np.ones(self.matrix.nnz, np.float32)), self.kind)

    @property
    def counted(self) -> "DataMatrix":
        """Its values if they are counts, and otherwise its edges."""
        return self.unweighted if self.is_weighted else self

    @property
    def row_batches(self) -> Array:
        """Each row's batch, where data without batches is one."""
        return np.zeros(self.shape[0], np.int32) if self.batches is None else self.batches

    @property
    def n_batches(self) -> int:
        return int(self.row_batches.max()) + 1

    @property
    def is_square(self) -> bool:
        """Whether rows and columns are the same nodes."""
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
    def is_repeat(self) -> Array:
        """Whether each row equals an earlier one, by a few random projections."""
        keys = product(self.matrix, np.random.default_rng(0).normal(size=(self.shape[1], 4)))
        is_repeat = np.ones(self.shape[0], bool)
        is_repeat[np.unique(keys, axis=0, return_index=True)[1]] = False
        return is_repeat

    @cached_property
    def is_copy(self) -> Array:
        """Whether each row repeats an earlier one, in counts too many to agree by chance.

        Two Poisson counts agree on the value x with a chance of at most `1 / sqrt(2 pi x)`. A row
        is a copy if its product of those is too small for any pair of rows to be expected to match.
        Where there are only a few different rows they are the structure itself, and none is a copy.
        """
        n, repeats = self.shape[0], np.flatnonzero(self.is_repeat)
        is_copy = np.zeros(n, bool)
        if len(repeats) and n - len(repeats) >= _FEWEST_DIFFERENT_ROWS:
            rows = self.matrix[repeats]
            log_chances = -row_sums(with_values(rows, np.log(2 * np.pi * rows.data) / 2))
            is_copy[repeats] = log_chances < np.log(_CHANCE_MATCHES / n**2)
        return is_copy

    def _transposed(self) -> "DataMatrix":
        uncapped = None if self.uncapped is None else self.uncapped.T.tocsr()
        factors = self.pair_factors and self.pair_factors.transposed()
        return DataMatrix(self.matrix.T.tocsr(), self.kind, pair_factors=factors, uncapped=uncapped)

    _reversed = cached_property(_transposed)

    @property
    def directions(self) -> tuple["DataMatrix", ...]:
        """The matrices whose rows are tested: a directed graph adds its in-edges."""
        return (self, self._reversed) if self.is_directed else (self,)

    @cached_property
    def mutual_products(self) -> tuple[float, float, float]:
        """A graph's sum of each weight times its reverse: as found, by chance, and at most."""
        matrix = self.matrix.astype(np.float64)
        outgoing, incoming = self.row_totals, self.column_totals
        by_chance = ((outgoing * incoming).sum() / outgoing.sum()) ** 2
        return matrix.multiply(matrix.T).sum(), by_chance, (matrix.data**2).sum()

    def times(self, block: Array) -> Array:
        """`A @ block`, where A has the items as its rows."""
        return product(self.matrix, block, transposed=self.by_column)

    def transposed_times(self, block: Array) -> Array:
        """`A.T @ block`, for the same A."""
        return product(self.matrix, block, transposed=not self.by_column)

    def items_as_rows(self) -> Csr:
        """A float64 copy with the items as rows, for code that might change it."""
        return (self.matrix.T if self.by_column else self.matrix).astype(np.float64).tocsr()
