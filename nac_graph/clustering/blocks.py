"""The full block model, for groups that link more to each other than within themselves."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special
from scipy.sparse.csgraph import connected_components

from nac_graph._types import Array, Csr
from nac_graph.clustering.base import Clusterer
from nac_graph.clustering.description import Code, labelling_cost
from nac_graph.clustering.labels import members, renumbered
from nac_graph.inputs.view import View
from nac_graph.kernels.links import links_by_cluster

_GLANCES = (2, 4, 8, 14)  # the K at which to look for any sign of such groups
_MOST_BLOCKS = 64  # each K costs a spectral clustering
_PATIENCE = 3  # K without a gain, at the least


def block_totals(view: View, labels: Array) -> Csr:
    """The weight from each cluster to each."""
    return links_by_cluster(view.matrix, labels, members(labels, int(labels.max()) + 1))


@dataclass(frozen=True, eq=False)
class BlockCode:
    """Descriptions of a graph with a rate for every pair of clusters."""

    view: View
    planted: Code

    def likelihood(self, labels: Array) -> float:
        """The log likelihood of the links and the labels, against one cluster."""
        sizes = np.bincount(labels)
        labelling = special.xlogy(sizes, sizes / len(labels)).sum()
        return self._gain(block_totals(self.view, labels)) + float(labelling)

    def saving(self, labels: Array) -> float:
        totals, sizes = block_totals(self.view, labels), np.bincount(labels)
        n_rates = len(sizes) * (len(sizes) - 1) / (2 if self.view.is_symmetric else 1)
        rates = n_rates * np.log1p(self._n_lumps / max(n_rates, 1)) / 2
        labelling = labelling_cost(len(labels), len(sizes)) - special.gammaln(sizes + 1).sum()
        return float(self._gain(totals) - rates - labelling)

    def most_saving(self, k: int) -> float:
        """No `k` clusters can save more."""
        return float(self._n_lumps * np.log(k))

    def partners_joined(self, labels: Array) -> Array:
        """Join any two clusters that link to each other more than by chance, and inside less."""
        totals = block_totals(self.view, labels).toarray()
        is_favoured = totals * totals.sum() > np.outer(totals.sum(axis=1), totals.sum(axis=0))
        is_shy = ~is_favoured.diagonal() & (np.bincount(labels) > 1)
        are_partners = is_favoured & np.outer(is_shy, is_shy)
        return connected_components(are_partners, directed=False)[1][labels]

    @property
    def _n_lumps(self) -> float:
        return self.planted.total / (2 * self.planted.lump)

    def _gain(self, totals: Csr) -> float:
        shares = totals / totals.sum()
        entropies = (special.entr(part).sum() for part in (shares.sum(axis=0), shares.sum(axis=1)))
        return float(self._n_lumps * (sum(entropies) - special.entr(shares.data).sum()))


def disassortative_partition(code: BlockCode, clusterer: Clusterer, planted: Array) -> Array | None:
    """Blocks that describe the graph better than `planted` because they have partners, or None.

    The full model also gains by cutting real communities into cores and fringes, which is not what
    anyone means by communities. So it gets credit only for telling partners apart.
    """
    view, to_beat = code.view, code.planted.saving(planted)
    most = min(_MOST_BLOCKS, view.n_items // 2)

    def blocks(k: int) -> Array:
        return renumbered(clusterer.labels(view, k))

    def has_partners(labels: Array) -> bool:
        return bool(code.partners_joined(labels).max() < labels.max())

    if code.most_saving(_GLANCES[-1]) < to_beat:
        return None
    if not any(has_partners(blocks(k)) for k in _GLANCES if k <= most):
        return None
    best, best_k, saving = planted, 1, -np.inf
    for k in range(2, most + 1):
        if (own := code.saving(blocks(k))) > saving:
            best, best_k, saving = blocks(k), k, own
        is_hopeful = k < _GLANCES[-1] or has_partners(best)
        if k >= best_k + max(_PATIENCE, best_k // 3) or not is_hopeful:
            break
    joined = code.partners_joined(best)
    credit = code.planted.saving(joined) + saving - code.saving(joined)
    return best if has_partners(best) and min(credit, saving) > to_beat else None
