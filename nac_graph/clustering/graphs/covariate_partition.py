"""The description length of a planted partition, in a graph whose nodes have covariates.

The graph is described with the covariates' factors divided out. Then every pair of nodes has the
same say, and a community must show across the levels as well as within them. If some factors F are
left, the weight between i and j has the mean `d_i d_j F_ij omega`. So only the exposures of
`planted_partition.py` change.
"""

import numpy as np
from scipy import sparse

from nac_graph._types import Array, Csr
from nac_graph.clustering.graphs.planted_partition import ClusterSums, PlantedPartition
from nac_graph.data import DataMatrix, PairFactors
from nac_graph.kernels import entry_rows, ratio

_CELLS_AT_ONCE = 2_000_000  # of a dense table


def planted_partition(data: DataMatrix) -> PlantedPartition:
    """The model that suits this graph."""
    factors = (data := data.corrected).undirected_factors
    return PlantedPartition(data) if factors is None else CovariatePartition(data, factors)


class CovariatePartition(PlantedPartition):
    """Leiden ignores the `factors`, but its partitions are judged and refined with them."""

    def __init__(self, data: DataMatrix, factors: PairFactors) -> None:
        super().__init__(data)
        self.factors, degrees = factors, self.graph.degrees
        self._own_exposures = degrees * factors.table.diagonal()[factors.cells]
        whole = self.cluster_sums(np.zeros(len(degrees), np.int32))
        self._all_excess = float(whole.excess[0])
        self._null_rate = self.total / max(float(whole.exposure[0]), 1e-300)

    def cluster_sums(self, labels: Array, inner: Array | None = None) -> ClusterSums:
        plain, degrees = super().cluster_sums(labels, inner), self.graph.degrees
        shape = len(plain.sizes), len(self.factors.table)
        by_cell = sparse.csr_array((degrees, (labels, self.factors.cells)), shape)
        exposures = by_cell @ self.factors.table
        rows = entry_rows(by_cell)
        inside = np.bincount(rows, by_cell.data * exposures[rows, by_cell.indices], shape[0])
        inside -= np.bincount(labels, degrees * self._own_exposures)
        excess = inside - (plain.volumes**2 - plain.squares)
        return plain._replace(excess=excess, by_cell=by_cell, exposure_by_cell=exposures)

    def unions(self, sums: ClusterSums, first: Array, second: Array, between: Array) -> ClusterSums:
        plain, across = super().unions(sums, first, second, between), np.empty(len(first))
        volumes, step = sums.by_cell.toarray(), max(_CELLS_AT_ONCE // sums.by_cell.shape[1], 1)
        for start in range(0, len(first), step):
            pairs = slice(start, start + step)
            across[pairs] = np.vecdot(sums.exposure_by_cell[first[pairs]], volumes[second[pairs]])
        across -= sums.volumes[first] * sums.volumes[second]
        return plain._replace(excess=sums.excess[first] + sums.excess[second] + 2 * across)

    def log_posteriors(self, sums: ClusterSums, counts: Csr, labels: Array) -> Array:
        """Given its degree d, a node's edges go to cluster r or elsewhere by a binomial law.

        Let e be its weight into r, x its exposure to r and X that to all nodes. If r's rate inside
        is w times the rate between clusters, it scores `e log w - d log(X + (w - 1) x)`.
        """
        unit, nodes, clusters = self.dispersion, entry_rows(counts), counts.indices
        outside = max(self.total / self._null_rate - sums.exposure.sum(), 1e-300)
        rate_between = (sums.outer.sum() + unit) / (outside + unit / self._null_rate)
        ratios = np.maximum(ratio(sums.inner, sums.exposure) / rate_between, 1)[clusters]
        cells, own = self.factors.cells[nodes], self._own_exposures[nodes]
        to_all = sums.exposure_by_cell.sum(axis=0)[cells] - own
        to_cluster = sums.exposure_by_cell[clusters, cells] - own * (labels[nodes] == clusters)
        scores = counts.data * np.log(ratios)
        shares = ratio(to_cluster, to_all).clip(0)
        scores -= self.graph.degrees[nodes] * np.log1p((ratios - 1) * shares)
        return scores / unit + np.log(sums.sizes)[clusters]
