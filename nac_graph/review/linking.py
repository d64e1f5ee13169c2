"""Which parts of one community link alike, by the block model with a rate for every pair."""

import numpy as np
from scipy import special

from nac_graph._types import Array
from nac_graph.clustering.graphs.full_block_model import FullBlockModel
from nac_graph.clustering.weighted_graph import block_totals


class Mergers:
    """What merging two parts of a graph would gain, in nats of its description.

    With T the weight between parts, the log likelihood is `sum(f(T)) - sum(f(V))`, where
    `f(x) = x log x`, and V is each part's weight sent plus received. So in a directed graph a part
    that only sends is unlike one that also receives.

    A merger loses some of that. It saves saying which nodes are in which part, and one part's
    rates. Those cost at least a nat for each cell with edges, as in AIC, since chance gains a
    sparse table more than BIC charges. So parts that differ only by noise gain by merging.
    """

    def __init__(self, model: FullBlockModel, labels: Array) -> None:
        totals = block_totals(model.data.matrix, labels)
        self._sent = totals * (model.n_effective_edges / totals.sum())
        self._received, self._sizes = self._sent.T.tocsr(), np.bincount(labels)
        self._volumes, k = self._sent.sum(axis=0) + self._sent.sum(axis=1), len(self._sizes)
        self._rates_saved = model.cost_of_rates(k) - model.cost_of_rates(k - 1)
        n_cells = np.diff(self._sent.indptr) + np.diff(self._received.indptr)
        self._n_cells = n_cells / (2 if model.data.is_symmetric else 1)

    def leaders(self, parts: Array) -> Array:
        """For each of these parts, the larger one that it gains most by joining, or else itself."""
        leaders, found = list[int](), np.empty_like(parts)
        for place in np.argsort(-self._sizes[parts], kind="stable"):
            gains = self.gains(
                part := parts[place], np.array(leaders, int), self._sizes[parts].sum()
            )
            found[place] = leaders[gains.argmax()] if gains.max(initial=0) > 0 else part
            if found[place] == part:
                leaders.append(part)
        return found

    def gains(self, part: int, others: Array, n_nodes: int) -> Array:
        """Of merging the part with each of the others, all of which lie among `n_nodes` nodes.

        Picking two parts from those costs as much as a search for them could gain by chance.
        """
        sent, received = self._sent[[part]].toarray()[0], self._received[[part]].toarray()[0]
        inner = sent[part], sent[others], received[others], self._sent.diagonal()[others]
        loss = _pooling_loss(*inner) - _pooling_loss(self._volumes[part], self._volumes[others])
        for own, totals in ((sent, self._sent), (received, self._received)):
            targets = np.setdiff1d(np.flatnonzero(own), [part])  # pooling with zero loses nothing
            by_target = _pooling_loss(own[targets], totals[others][:, targets].toarray())
            loss += np.sum(by_target * (targets != others[:, None]), axis=1)
        sizes = np.broadcast_arrays(self._sizes[part], self._sizes[others])
        counts = np.array([*sizes, n_nodes - sizes[0] - sizes[1]])
        labels_saved = special.gammaln(n_nodes + 1) - special.gammaln(counts + 1).sum(axis=0)
        n_cells = self._n_cells[part] + self._n_cells[others]
        return labels_saved + np.maximum(self._rates_saved, n_cells) - loss


def _pooling_loss(*cells: Array) -> Array:
    pooled = sum(cells)
    return sum(special.xlogy(cell, cell) for cell in cells) - special.xlogy(pooled, pooled)
