"""The multilayer degree-corrected block model, in which a graph has its own degrees and rates.

Each graph is a *layer*. Given its degree in a layer, a node's edges to the K communities are
multinomial, with the shares of its own community in that layer. So neither a layer's density nor a
node's activity says anything of a label.

Tables of nodes x communities are sparse here, since K may be large. *Memberships* are such a table
of probabilities.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse, special

from nac_graph._types import Array, Csr
from nac_graph.data import DataMatrix, Dataset
from nac_graph.fitting.graph_model import PSEUDOCOUNT
from nac_graph.kernels import entry_rows, ratio, row_sums, with_values

ALL_PAIRS_UP_TO = 16  # communities; with more, most pairs of them have too few edges to judge


@dataclass(frozen=True, eq=False)
class Layer:
    """One graph. Its `dataset` holds only the nodes that it has edges for, which are `nodes`."""

    dataset: Dataset
    nodes: Array
    n_all: int  # nodes, in all the layers together

    @cached_property
    def data(self) -> DataMatrix:
        """The graph on all the nodes."""
        matrix = self.dataset.matrix
        if not np.array_equal(self.nodes, np.arange(self.n_all)):
            ends = (self.nodes.astype(matrix.indices.dtype)[at] for at in matrix.tocoo().coords)
            matrix = sparse.csr_array((matrix.data, tuple(ends)), (self.n_all,) * 2)
        return DataMatrix(matrix, self.dataset.kind)

    @cached_property
    def is_present(self) -> Array:
        return np.bincount(self.nodes, minlength=self.n_all) > 0

    @cached_property
    def _row_scales(self) -> list[Array]:
        """What turns a node's weights w into an effective number of edges, in each direction.

        Kish's `sum(w)**2 / sum(w**2)` counts one heavy edge as one edge. An edge that is
        reciprocated would be counted twice, so each way gets half of it.
        """
        matrices = [direction.matrix for direction in self.data.directions]
        scales = [ratio(row_sums(m), row_sums(with_values(m, m.data**2))) for m in matrices]
        return [scale / (1 + self.dataset.reciprocity) for scale in scales]

    def block_table(self, labels: Array, k: int) -> Csr:
        """Communities x communities, with the directions side by side: their effective edges."""
        memberships = as_memberships(labels, k)
        return sparse.csr_array(memberships.T @ sparse.hstack(self.compress(memberships), "csr"))

    def compress(self, memberships: Csr, rows: Array | None = None) -> list[Csr]:
        """Nodes x communities, for each direction: the effective number of edges to each.

        If `rows` are given, in increasing order, the other nodes get none.
        """
        tables = []
        for direction, scales in zip(self.data.directions, self._row_scales, strict=True):
            table = (direction.matrix if rows is None else direction.matrix[rows]) @ memberships
            nodes = entry_rows(table) if rows is None else rows[entry_rows(table)]
            starts = np.append(0, np.bincount(nodes, minlength=self.n_all).cumsum())
            entries = table.data * scales[nodes], table.indices, starts.astype(table.indptr.dtype)
            tables.append(sparse.csr_array(entries, memberships.shape))
        return tables


@dataclass(frozen=True, eq=False)
class Shares:
    """The chance `p[c, l]` that an edge of a node in community c leads to community l.

    It is `overall[l] * background[c] * exp(log_ratios[c, l])`. The last is sparse: where K is
    large, only a pair with more edges than c's background explains has a rate of its own.
    """

    overall: Array
    background: Array
    log_ratios: Csr

    @classmethod
    def fit(cls, counts: Csr, memberships: Csr) -> Shares:
        """By maximum likelihood, shrunk towards `overall` by half an edge for each rate."""
        cells, k = (memberships.T @ counts).tocoo(), counts.shape[1]
        totals, overall = cells.sum(axis=1), ratio(cells.sum(axis=0), cells.sum())
        rows, columns, edges = cells.row, cells.col, cells.data
        if k > ALL_PAIRS_UP_TO:
            expected = ratio(totals - cells.diagonal(), 1 - overall)[rows] * overall[columns]
            is_enriched = (edges > expected) & (special.kl_div(edges, expected) > 2 * np.log(k))
            has_rate = is_enriched | (rows == columns)
            rows, columns, edges = rows[has_rate], columns[has_rate], edges[has_rate]
        prior = PSEUDOCOUNT * (1 + np.bincount(rows, minlength=k))
        other_edges = (totals - np.bincount(rows, edges, k)).clip(0)
        other_share = (1 - np.bincount(rows, overall[columns], k)).clip(1e-6)
        background = prior + other_edges / other_share
        log_ratios = np.log((prior[rows] + edges / overall[columns]) / background[rows])
        sparse_part = sparse.csr_array((log_ratios, (rows, columns)), (k, k))
        return cls(overall, background / (totals + prior), sparse_part)

    @property
    def sums_of_squares(self) -> Array:
        """`sum_l p[c, l]**2`, for each c."""
        cells, squares = self.log_ratios.tocoo(), self.overall**2
        excess = np.bincount(cells.row, squares[cells.col] * np.expm1(2 * cells.data), len(squares))
        return self.background**2 * (squares.sum() + excess)

    def at(self, communities: Array, targets: Array) -> Array:
        """`p[c, l]` for each pair of them."""
        log_ratios = self.log_ratios[communities, targets] if len(targets) else 0
        return self.overall[targets] * self.background[communities] * np.exp(log_ratios)


def as_memberships(labels: Array, k: int) -> Csr:
    """Nodes x communities, with a 1 at each label. Label -1 gets none."""
    starts = np.append(0, np.cumsum(labels >= 0)).astype(np.int32)
    entries = np.ones(starts[-1]), labels[labels >= 0].astype(np.int32), starts
    return sparse.csr_array(entries, (len(labels), k))


def rows_scaled(table: Csr, scales: Array) -> Csr:
    return with_values(table, table.data * scales[entry_rows(table)])


def aggregated(table: Csr, groups: Array, k: int | None = None) -> Csr:
    """The block table of these groups of its blocks, of which there are `k`. -1 leaves one out."""
    members = as_memberships(groups, k or int(groups.max()) + 1)
    by_direction = sparse.block_diag([members] * (table.shape[1] // len(groups)), "csr")
    return sparse.csr_array(members.T @ table @ by_direction)


def likeliest(memberships: Csr) -> Array:
    """Each node's label, or -1 if it has no entry."""
    rows, highest = entry_rows(memberships), np.zeros(memberships.shape[0])
    np.maximum.at(highest, rows, memberships.data)
    labels, is_best = np.full(len(highest), -1, np.int32), memberships.data == highest[rows]
    labels[rows[is_best]] = memberships.indices[is_best]
    return labels


def posteriors(tables: Sequence[Csr], shares: Sequence[Shares], priors: Array) -> tuple[Csr, Array]:
    """Each node's posterior over the communities, and its log marginal likelihood.

    Its log likelihood in community c is `sum_l x_l log(p[c, l] / overall[l])`, added up over the
    tables. It has an entry for each c that has a rate of its own with a community that it links to.
    """
    scores = sparse.hstack(tables, "csr") @ sparse.vstack([each.log_ratios.T for each in shares])
    nodes, communities, logs = entry_rows(scores), scores.indices, scores.data
    logs += np.log(priors + 1e-300)[communities]
    for table, of_table in zip(tables, shares, strict=True):
        logs += row_sums(table)[nodes] * np.log(of_table.background)[communities]
    highest = np.full(scores.shape[0], -np.inf)
    np.maximum.at(highest, nodes, logs)
    odds = np.exp(logs - highest[nodes])
    totals = np.bincount(nodes, odds, len(highest))
    marginals = np.where(totals > 0, highest + np.log(totals.clip(1)), 0)
    return with_values(scores, odds / totals[nodes]), marginals
