"""Plug-in estimates of a block model, and their likelihood."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse, special

from nac_graph._types import Array, Csr, Rng
from nac_graph.fitting.edges import BlockRates, draw_matrix
from nac_graph.kernels.sparse import column_sums, compress, entry_rows, row_sums, with_values


def block_sums(
    matrix: Csr, row_labels: Array, column_labels: Array, shape: tuple[int, int]
) -> Array:
    compressed = compress(matrix, column_labels, shape[1])
    return np.stack([np.bincount(row_labels, column, shape[0]) for column in compressed.T], axis=1)


@dataclass(frozen=True, eq=False)
class GraphFit:
    """The paper's estimates for a graph: `B = N / m`, and propensities of mean 1 in a community."""

    rates: BlockRates
    sums: Array
    sizes: Array
    degrees: Array

    @classmethod
    def of(
        cls,
        matrix: Csr,
        labels: Array,
        k: int,
        *,
        degree_corrected: bool = True,
        n_empty: Array | None = None,
    ) -> Self:
        """`n_empty` counts each community's isolated nodes, if they are not in `matrix`."""
        sums = block_sums(matrix, labels, labels, (k, k))
        sizes = np.bincount(labels, minlength=k) + (0 if n_empty is None else n_empty)
        connectivity = sums / np.maximum(np.outer(sizes, sizes) - np.diag(sizes), 1)
        degrees, outgoing = row_sums(matrix), np.ones(len(labels))
        incoming = outgoing
        if degree_corrected:
            outgoing = degrees * (sizes / np.maximum(sums.sum(axis=1), 1))[labels]
            incoming = column_sums(matrix) * (sizes / np.maximum(sums.sum(axis=0), 1))[labels]
        return cls(
            BlockRates(connectivity, labels, outgoing, labels, incoming), sums, sizes, degrees
        )

    def log_likelihood(self) -> float:
        """The complete-data Poisson log likelihood of an undirected graph, less its constant."""
        # As in the authors' code, these rates divide by all pairs, a node and itself included.
        connectivity = self.sums / np.maximum(np.outer(self.sizes, self.sizes), 1)
        theta = self.rates.row_propensities
        labels, k = self.rates.row_labels, len(self.sizes)
        mass = np.bincount(labels, theta, k)
        loops = np.bincount(labels, theta**2, k) @ np.diag(connectivity)
        return float(
            special.xlogy(self.sizes, self.sizes / self.sizes.sum()).sum()
            + special.xlogy(self.degrees, theta).sum()
            + special.xlogy(self.sums, connectivity).sum() / 2
            - (mass @ connectivity @ mass - loops) / 2
        )


def draw_like(
    matrix: Csr,
    kind: str,
    labels: Array,
    k: int,
    dispersion: float | None,
    rng: Rng,
    *,
    degree_corrected: bool = True,
) -> Csr:
    """A draw from the block model fitted to `matrix`. `dispersion` is as in `draw_matrix`.

    In rectangular data each row cluster keeps its own rate for every column.
    """
    if kind in ("undirected", "directed"):
        fit = GraphFit.of(matrix, labels, k, degree_corrected=degree_corrected)
        return draw_matrix(fit.rates, kind, dispersion, rng)
    parts = []
    for cluster in np.unique(labels):
        block = matrix[np.flatnonzero(labels == cluster)]
        rows = row_sums(block) if degree_corrected else np.ones(block.shape[0])
        one_row_cluster, one_column_cluster = (np.zeros(size, int) for size in block.shape)
        scale = np.array([[1 / max(rows.sum(), 1)]])
        rates = BlockRates(scale, one_row_cluster, rows, one_column_cluster, column_sums(block))
        parts.append(draw_matrix(rates, kind, dispersion, rng))
    return sparse.vstack(parts, format="csr")[np.argsort(np.argsort(labels, kind="stable"))]


def with_weights_like(edges: Csr, weighted: Csr, kind: str, labels: Array, rng: Rng) -> Csr:
    """The `edges` of a draw, each with the weight of a random edge of its block in `weighted`."""
    edges = sparse.triu(edges, format="csr") if kind == "undirected" else edges
    columns = labels if kind in ("undirected", "directed") else np.arange(edges.shape[1])
    wanted, known = (
        labels[entry_rows(own)] * np.int64(len(columns)) + columns[own.indices]
        for own in (edges, weighted)
    )
    order = np.argsort(known, kind="stable")
    places = rng.integers(*(known[order].searchsorted(wanted, side) for side in ("left", "right")))
    drawn = with_values(edges, weighted.data[order[places]])
    return drawn + drawn.T if kind == "undirected" else drawn
