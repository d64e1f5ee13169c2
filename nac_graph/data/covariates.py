"""Covariates of the rows, and the factors by which they multiply the expected counts.

One model serves batches and covariates, in graphs and tables:

    E X_ij = (the block model's mean) x factor[level of row i, column j]

A numeric covariate is cut into narrow bins, and its factors vary smoothly across them. The search
for communities divides the factors out, and the tests expect them. A graph's columns are nodes too,
so its factors depend on the levels at both ends of an edge.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from nac_graph._types import Array, Csr
from nac_graph.kernels import divided, ratio, row_slices, sum_by_group, with_values


class Covariate(NamedTuple):
    """Levels are numbered from 0.

    Attributes:
        levels: That of each row.
        means: If it is numeric, the mean value in each level, which rises with the level. The last
            is NaN if it holds the unknown values.
    """

    levels: Array
    means: Array | None = None


@dataclass(frozen=True, eq=False)
class Trends:
    """The effects of a table's numeric covariates. Each has its bins x columns of `factors`."""

    bins: Array  # rows x covariates
    factors: tuple[Array, ...]

    def removed(self, matrix: Csr) -> Csr:
        for bins, factors in zip(self.bins.T, self.factors, strict=True):
            matrix = divided(matrix, factors, bins)
        return matrix


@dataclass(frozen=True, eq=False)
class PairFactors:
    """The effect of a graph's covariates: `F_ij = table[cells[i], cells[j]]`.

    It is scaled so that one community has `E A_ij = d_i d_j F_ij / sum(d)`, for the degrees d.

    Attributes:
        cells: Each node's combination of levels, which is a cell of their contingency table.
        table: Cells x cells, from the sender's to the receiver's.
        covariates: With a level for each cell.
    """

    cells: Array
    table: Array
    covariates: tuple[Covariate, ...] = ()

    _N_SCALINGS = 8

    def take(self, nodes: Array) -> PairFactors:
        return replace(self, cells=self.cells[nodes])

    def transposed(self) -> PairFactors:
        return replace(self, table=self.table.T)

    @cached_property
    def square_root(self) -> PairFactors:
        """What Pearson residuals divide by, which gives all pairs the same variance."""
        return replace(self, table=np.sqrt(self.table))

    def undirected(self, out_degrees: Array, in_degrees: Array) -> PairFactors:
        """Those of `A + A.T`."""
        sent, received = (
            np.bincount(self.cells, degrees, len(self.table))
            for degrees in (out_degrees, in_degrees)
        )
        shares = ratio(sent, sent + received), ratio(received, sent + received)
        one_way = 2 * np.outer(*shares) * self.table
        return replace(self, table=(one_way + one_way.T).astype(np.float32))

    def of_edges(self, matrix: Csr) -> Array:
        """F for each stored entry."""
        factors = np.empty(matrix.nnz, np.float32)
        for rows, entries in row_slices(matrix):
            factors[entries] = self.table[self.cells[rows], self.cells[matrix.indices[entries]]]
        return factors

    def divide(self, matrix: Csr, least: float = 1e-12) -> Csr:
        """`A_ij / max(F_ij, least)`."""
        return with_values(matrix, matrix.data / np.maximum(self.of_edges(matrix), least))

    def for_degrees(self, out_degrees: Array, in_degrees: Array) -> PairFactors:
        """On the scale on which one community has these degrees, by Sinkhorn's scaling."""
        table, total = self.table, out_degrees.sum()
        sent, received = (np.bincount(self.cells, x, len(table)) for x in (out_degrees, in_degrees))
        scales = np.ones((2, len(table)))
        for _ in range(4 * self._N_SCALINGS):
            volumes = (scales * (sent, received)).astype(np.float32)
            scales = np.sqrt(
                scales * ratio(total, np.array([table @ volumes[1], volumes[0] @ table]))
            )
        return replace(self, table=(table * np.outer(*scales)).astype(np.float32))

    def times(self, block: Array, groups: Array | None = None) -> Array:
        """For each node i, `sum_j F_ij block[j]` over the other nodes, or those of its group."""
        n_cells, width = len(self.table), block.shape[1]
        n_groups = 1 if groups is None else int(groups.max()) + 1
        keys = self.cells * np.int64(n_groups) + (0 if groups is None else groups)
        sums = sum_by_group(block, keys, n_cells * n_groups).astype(np.float32)
        totals = (self.table @ sums.reshape(n_cells, -1)).reshape(-1, width).take(keys, axis=0)
        return totals - self._own * block

    @cached_property
    def _own(self) -> Array:
        return self.table.diagonal()[self.cells][:, None]

    def propensities(self, degrees: Array, groups: Array | None = None) -> Array:
        """The theta for which `theta_i theta_j F_ij` gives each group these degrees inside it.

        It is found by Sinkhorn's scaling, for a symmetric F. Both arrays are nodes x any number.
        """
        theta = np.sqrt(degrees, dtype=np.float32)
        for _ in range(self._N_SCALINGS):
            theta = np.sqrt(theta * ratio(degrees, self.times(theta, groups)), dtype=np.float32)
        return theta

    def directed_propensities(self, sent: Array, received: Array) -> tuple[Array, Array]:
        """The same for any F and the whole graph: one theta for sending, and one for receiving."""
        sending, receiving, backward = np.sqrt(sent), np.sqrt(received), self.transposed()
        for _ in range(self._N_SCALINGS):
            sending, receiving = (
                np.sqrt(sending * ratio(sent, self.times(receiving))),
                np.sqrt(receiving * ratio(received, backward.times(sending))),
            )
        return sending, receiving
