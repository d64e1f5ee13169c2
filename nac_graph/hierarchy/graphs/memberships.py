"""Each node's share in each community, which shows the nodes that two communities have in common.

A block model puts every node in one community, so it is sure of a node that has 12 edges to one and
8 to another. Here a node of community a may also be half in one other community b, as in a mixed
membership model (Airoldi and others 2008).

Its edges go to a, to b or elsewhere. Let `x` count them, in units of the dispersion, and let `p_a`
and `p_b` be the proportions in which those of nodes that are wholly in a, or in b, do. Against a
node that is wholly in a, one with the share s in b has the multinomial likelihood ratio

    LR(s, b) = prod(((1 - s) p_a + s p_b) / p_a) ** x

The p are estimated by EM. A priori, b is chosen in proportion to its edges with a.

Memberships show what a node's own edges say, so being shared has even odds at first. Confidence
must be calibrated, so there the odds are estimated from all nodes. They are zero unless that raises
the log likelihood by `log n`, as in BIC.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from nac_graph._types import Array, Csr
from nac_graph.clustering.graphs.planted_partition import PlantedPartition
from nac_graph.clustering.labels import each_alone
from nac_graph.fitting.graph_model import PSEUDOCOUNT
from nac_graph.kernels import entry_rows, ratio
from nac_graph.kernels.sums import edges_by_cluster

_LEAST_SHARE_OF_EDGES = 0.15  # to b; with less, the ratio for any share is negligible
_MOST_LOG_RATIO = 200.0  # so that sums of ratios do not overflow
_EM_ROUNDS = 12
_NEGLIGIBLE = 0.005  # a membership that is not kept


class Memberships(NamedTuple):
    """Posterior means.

    Attributes:
        elsewhere: Nodes x communities: each node's shares in other communities than its own.
        confidence: The chance that it is in its own community, of which being shared counts half.
        chances_shared: The chance that it is shared, as for the confidence.
    """

    elsewhere: Csr
    confidence: Array
    chances_shared: Array


def find_memberships(
    model: PlantedPartition, labels: Array, probabilities: Array, *, may_share: bool
) -> Memberships:
    """`probabilities` are those of the labels if no node is shared.

    What they leave is divided among the other communities that a node links to, by `LR(1, b)` times
    the size of b.
    """
    n, k = len(labels), int(labels.max()) + 1
    pairs = _Candidates(model, labels, is_in_doubt=probabilities < 1 - _NEGLIGIBLE)
    nodes, others = pairs.nodes, pairs.others
    is_shared = calibrated = np.zeros(len(nodes))
    if may_share and len(nodes):
        is_shared = _fit(pairs, probabilities, is_shared, prior=0.5)[0]
        calibrated, gain = _fit(pairs, probabilities, is_shared)
        calibrated = calibrated * (gain > np.log(n))
    is_whole = pairs.chances_of_whole(is_shared)
    rivals = pairs.likelihood_ratios(pairs.rates(is_whole), 1.0) * np.bincount(labels)[others]
    misplaced = (is_whole * (1 - probabilities))[nodes] * rivals / np.bincount(nodes, rivals)[nodes]
    shares = misplaced + is_shared / 2
    is_kept = shares >= _NEGLIGIBLE
    elsewhere = sparse.csr_array((shares[is_kept], (nodes[is_kept], others[is_kept])), (n, k))
    is_whole = pairs.chances_of_whole(calibrated)
    return Memberships(elsewhere, is_whole * probabilities + (1 - is_whole) / 2, 1 - is_whole)


class _Candidates:
    """The pairs of a node and another community that it may have a share in.

    A *cell* is a pair of communities with edges from the first to the second, which may be itself.

    Attributes:
        nodes: The node of each pair.
        others: Its other community, b.
        priors: The chance of b, if the node is shared.
    """

    def __init__(self, model: PlantedPartition, labels: Array, is_in_doubt: Array) -> None:
        graph, k = model.graph, np.int64(labels.max() + 1)
        counts = edges_by_cluster(graph.matrix, labels, each_alone(np.arange(graph.n)))
        nodes, targets, edges = entry_rows(counts), counts.indices, counts.data / model.dispersion
        degrees, is_own = graph.degrees / model.dispersion, targets == labels[nodes]
        keys = np.append(labels[nodes] * k + targets, np.arange(k) * (k + 1))
        keys, cells = np.unique(keys, return_inverse=True)
        self._by_node = sparse.csr_array(
            (edges, (cells[: len(nodes)], nodes)), (len(keys), graph.n)
        )
        self._sources, self._totals = keys // k, self._by_node.sum(axis=1)

        is_candidate = (edges >= _LEAST_SHARE_OF_EDGES * degrees[nodes]) | is_in_doubt[nodes]
        is_candidate &= ~is_own
        self.nodes, self.others = nodes[is_candidate], targets[is_candidate]
        to_own = np.bincount(nodes, edges * is_own, graph.n)[self.nodes]
        self._edges = _with_the_rest(to_own, edges[is_candidate], degrees[self.nodes], least=0)
        a, b = labels[self.nodes], self.others
        self._cells = keys.searchsorted([[a * k + a, a * k + b], [b * k + a, b * k + b]])
        outward = np.bincount(labels, degrees)[a] - self._totals[self._cells[0, 0]]
        self.priors = ratio(self._totals[self._cells[0, 1]], outward)

    def chances_of_whole(self, is_shared: Array) -> Array:
        """For each node, from the chance for each pair that it is shared with that community."""
        return (1.0 - np.bincount(self.nodes, is_shared, self._by_node.shape[1])).clip(0)

    def rates(self, weights: Array) -> Array:
        """Each cell's share of its first community's edges, with each node's counted by weight."""
        totals = self._by_node @ weights + PSEUDOCOUNT
        return totals / np.bincount(self._sources, totals)[self._sources]

    def log_likelihood(self, rates: Array) -> float:
        """If every node is wholly in its community."""
        return float(self._totals @ np.log(rates))

    def likelihood_ratios(self, rates: Array, share: float) -> Array:
        """`LR(share, b)` for each pair."""
        of_own, of_other = (
            _with_the_rest(to_a, to_b, 1, least=1e-9) for to_a, to_b in rates[self._cells]
        )
        logs = np.sum(self._edges * np.log(1 - share + share * of_other / of_own), axis=0)
        return np.exp(logs.clip(-_MOST_LOG_RATIO, _MOST_LOG_RATIO))


def _with_the_rest(first: Array, second: Array, totals: Array | float, *, least: float) -> Array:
    return np.array([first, second, np.maximum(totals - first - second, least)])


def _fit(
    pairs: _Candidates, probabilities: Array, is_shared: Array, prior: float | None = None
) -> tuple[Array, float]:
    """Each pair's chance of being shared, by EM from `is_shared`, and the gain in log likelihood.

    `prior` is a node's chance of being shared. By default it is estimated too.
    """
    n, nodes = len(probabilities), pairs.nodes
    for _ in range(_EM_ROUNDS):
        is_whole = pairs.chances_of_whole(is_shared)
        rates, chance = pairs.rates(is_whole), prior or min(1 - is_whole.mean(), 0.5)
        # The label's probability turns odds against its community into odds against any one.
        odds = chance * pairs.priors * pairs.likelihood_ratios(rates, 0.5) * probabilities[nodes]
        evidence = 1 - chance + np.bincount(nodes, odds, n)
        is_shared = odds / evidence[nodes]
    gain = pairs.log_likelihood(rates) - pairs.log_likelihood(pairs.rates(np.ones(n)))
    return is_shared, gain + float(np.log(evidence).sum())
