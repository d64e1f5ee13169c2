"""The block model with a rate for every pair of blocks, which also finds disassortative ones.

Two blocks are *partners* if they link to each other more than by chance, and inside less.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse, special
from scipy.sparse.csgraph import connected_components

from nac_graph._types import Array
from nac_graph.clustering.base import Clusterer
from nac_graph.clustering.graphs.planted_partition import PlantedPartition, labelling_cost
from nac_graph.clustering.labels import renumbered
from nac_graph.clustering.weighted_graph import block_totals
from nac_graph.data import DataMatrix

_SCREENED_KS = (2, 4, 8, 14)  # at which to look for any sign of partners
MOST_BLOCKS = 64  # each K costs a spectral clustering
_PATIENCE = 3  # K without a gain, at the least


@dataclass(frozen=True, eq=False)
class FullBlockModel:
    """The degree-corrected block model (Karrer and Newman 2011), against a single block.

    The log likelihood ratio of the edges is `m I`. I is the mutual information between the blocks
    at the two ends of a random edge, and m the number of edges in units of the dispersion. With
    covariates, I is the divergence of the blocks' shares of the edges from those that they predict.
    """

    data: DataMatrix
    planted: PlantedPartition

    def log_likelihood(self, labels: Array) -> float:
        """That of the edges, plus `sum_r n_r log(n_r / n)` for the labels."""
        sizes = np.bincount(labels)
        return self.edge_gain(labels) + float(special.xlogy(sizes, sizes / len(labels)).sum())

    def description_length_gain(self, labels: Array) -> float:
        """That of the edges, less the cost of the labels and of the rates."""
        sizes = np.bincount(labels)
        labelling = labelling_cost(len(labels), len(sizes)) - special.gammaln(sizes + 1).sum()
        return float(self.edge_gain(labels) - self.cost_of_rates(len(sizes)) - labelling)

    def cost_of_rates(self, k: int) -> float:
        """`log(1 + m / R) / 2` for each of the R free rates of `k` blocks."""
        n_rates = k * (k - 1) / (2 if self.data.is_symmetric else 1)
        return float(n_rates * np.log1p(self.n_effective_edges / max(n_rates, 1)) / 2)

    def shows_flow(self, labels: Array, planted: Array) -> bool:
        """Whether a directed graph's blocks gain over twice as much as its communities do."""
        if not self.data.is_directed:
            return False
        of_communities = max(self.planted.description_length_gain(planted), 0)
        return self.description_length_gain(labels) > 2 * of_communities

    def partners_merged(self, labels: Array) -> Array:
        totals = block_totals(self.data.matrix, labels).toarray()
        is_enriched = totals * totals.sum() > self.exposures(labels, totals)
        is_sparse_inside = ~is_enriched.diagonal() & (np.bincount(labels) > 1)
        are_partners = is_enriched & np.outer(is_sparse_inside, is_sparse_inside)
        return connected_components(are_partners, directed=False)[1][labels]

    def exposures(self, labels: Array, totals: Array) -> Array:
        """Blocks x blocks: the weight that one block would put there, times all the weight."""
        if (factors := self.data.pair_factors) is None:
            return np.outer(totals.sum(axis=1), totals.sum(axis=0))
        shape = len(totals), len(factors.table)
        sent, received = (
            sparse.csr_array((degrees, (labels, factors.cells)), shape)
            for degrees in (self.data.row_totals, self.data.column_totals)
        )
        return sent @ (received @ factors.table.T).T

    @property
    def n_effective_edges(self) -> float:
        return self.planted.total / (2 * self.planted.dispersion)

    def edge_gain(self, labels: Array) -> float:
        """`m I`, as above."""
        totals = block_totals(self.data.matrix, labels)
        shares = totals / totals.sum()
        if self.data.pair_factors is not None:
            expected = self.exposures(labels, totals.toarray())
            divergences = special.rel_entr(shares.toarray(), expected / expected.sum() + 1e-300)
            return float(self.n_effective_edges * divergences.sum())
        margins = sum(special.entr(shares.sum(axis=axis)).sum() for axis in (0, 1))
        return float(self.n_effective_edges * (margins - special.entr(shares.data).sum()))


def partition_into_blocks(
    model: FullBlockModel, clusterer: Clusterer, planted: Array
) -> Array | None:
    """Blocks that describe the graph better than the communities in `planted`, or None.

    The full model also gains by cutting real communities into cores and fringes, which is not what
    anyone means by communities. So it gets credit only for telling partners apart, unless the graph
    is directed and its communities gain less than half as much: then flow is its main structure.
    """
    to_beat = model.planted.description_length_gain(planted)
    most = min(MOST_BLOCKS, model.data.n_items // 2)

    def blocks(k: int) -> Array:
        return renumbered(clusterer.labels(model.data, k))

    def has_partners(labels: Array) -> bool:
        return bool(model.partners_merged(labels).max() < labels.max())

    def is_hopeful(labels: Array) -> bool:
        return has_partners(labels) or model.shows_flow(labels, planted)

    if model.n_effective_edges * np.log(_SCREENED_KS[-1]) < to_beat:  # since I is at most log K
        return None
    if not any(is_hopeful(blocks(k)) for k in _SCREENED_KS if k <= most):
        return None
    best, best_k, best_gain = planted, 1, -np.inf
    for k in range(2, most + 1):
        if (gain := model.description_length_gain(blocks(k))) > best_gain:
            best, best_k, best_gain = blocks(k), k, gain
        if k >= best_k + max(_PATIENCE, best_k // 3):
            break
        if k >= _SCREENED_KS[-1] and not is_hopeful(best):
            break
    merged = model.partners_merged(best)
    from_partners = best_gain - model.description_length_gain(merged)
    credit = model.planted.description_length_gain(merged) + from_partners
    has_credit = has_partners(best) and min(credit, best_gain) > to_beat
    return best if has_credit or model.shows_flow(best, planted) else None
