"""Each node's share in each community, which shows the nodes that two communities have in common.

A block model puts every node in one community, so it is sure of a node that has 12 edges to one and
8 to another. Here a node of community a may also give a share s of itself, a quarter or a half, to
one other community b, as in a mixed membership model (Airoldi and others 2008).

Its edges go to a, to b or elsewhere. Let `x` count them, in units of the dispersion, and let `p_a`
and `p_b` be the proportions in which those of all members of a and of b do. Against a node that is
wholly in a, the multinomial likelihood ratio is

    LR(s, b) = prod(((1 - s) p_a + s p_b) / p_a) ** x

A priori, b is chosen in proportion to its edges with a. How common each s is, is estimated from all
nodes by EM. No node is shared unless that raises the log likelihood by `log n`, as in BIC.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from nac_graph._types import Array, Csr
from nac_graph.clustering.graphs.planted_partition import PlantedPartition
from nac_graph.clustering.labels import membership_matrix
from nac_graph.fitting.graph_model import PSEUDOCOUNT
from nac_graph.kernels import entry_rows, ratio
from nac_graph.kernels.sums import edges_by_cluster

_SHARES = np.array([0.25, 0.5])
_STAYS_MAINLY_OWN = np.array([1.0, 0.5])  # the chance, for each share, that a is its main community
_LEAST_SHARE_OF_EDGES = 0.1  # to b; with less, the ratio for any share is negligible
_MOST_LOG_RATIO = 200.0  # so that sums of ratios do not overflow
_EM_ROUNDS = 30
_NEGLIGIBLE = 0.005  # a membership that is not kept


class Memberships(NamedTuple):
    """Posterior means.

    Attributes:
        elsewhere: Nodes x communities: each node's shares in other communities than its own.
        confidence: The chance that its own community is its main one.
    """

    elsewhere: Csr
    confidence: Array


def find_memberships(
    model: PlantedPartition, labels: Array, probabilities: Array, *, may_share: bool
) -> Memberships:
    """`probabilities` are those of the labels if no node is shared.

    What they leave is divided among the other communities that a node links to, by `LR(1, b)` times
    the size of b.
    """
    graph, n, k = model.graph, len(labels), int(labels.max()) + 1
    counts = edges_by_cluster(graph.matrix, labels, membership_matrix(np.arange(n)))
    nodes, others, to_other = entry_rows(counts), counts.indices, counts.data
    is_own = others == labels[nodes]
    to_own = np.bincount(nodes, to_other * is_own, n)
    is_wanted = ~is_own & (to_other >= _LEAST_SHARE_OF_EDGES * graph.degrees[nodes])
    is_wanted |= ~is_own & (probabilities[nodes] < 1 - _NEGLIGIBLE)
    if not is_wanted.any():
        return Memberships(sparse.csr_array((n, k)), probabilities)
    nodes, others, to_other = nodes[is_wanted], others[is_wanted], to_other[is_wanted]
    edges = _with_the_rest(to_own[nodes], to_other, graph.degrees[nodes]) / model.dispersion

    totals, own = graph.aggregated(labels), labels[nodes]
    inner, volumes, across = totals.matrix.diagonal(), totals.degrees, totals.matrix[own, others]
    of_own = _proportions(_with_the_rest(inner[own], across, volumes[own]) / model.dispersion)
    of_other = _proportions(
        _with_the_rest(across, inner[others], volumes[others]) / model.dispersion
    )

    def likelihood_ratios(share: float) -> Array:
        logs = np.sum(edges * np.log1p(share * (of_other / of_own - 1)), axis=0)
        return np.exp(logs.clip(-_MOST_LOG_RATIO, _MOST_LOG_RATIO))

    # Shares x candidates: the odds against being wholly in any one community, but for the priors.
    odds = np.array([likelihood_ratios(share) for share in _SHARES])
    odds *= probabilities[nodes] * ratio(across, (volumes - inner)[own])
    by_node = np.array([np.ones(n), *(np.bincount(nodes, row, n) for row in odds)])
    priors = _mixing_proportions(by_node) if may_share else np.eye(len(by_node))[0]
    evidence = priors @ by_node
    is_whole, is_shared = priors[0] / evidence, priors[1:, None] * odds / evidence[nodes]

    rivals = likelihood_ratios(1.0) * np.bincount(labels)[others]
    misplaced = (is_whole * (1 - probabilities))[nodes] * rivals / np.bincount(nodes, rivals)[nodes]
    shares = misplaced + _SHARES @ is_shared
    is_kept = shares >= _NEGLIGIBLE
    elsewhere = sparse.csr_array((shares[is_kept], (nodes[is_kept], others[is_kept])), (n, k))
    confidence = is_whole * probabilities + np.bincount(nodes, _STAYS_MAINLY_OWN @ is_shared, n)
    return Memberships(elsewhere, np.minimum(confidence, 1))


def _with_the_rest(first: Array, second: Array, totals: Array) -> Array:
    return np.array([first, second, np.maximum(totals - first - second, 0)])


def _proportions(counts: Array) -> Array:
    return (counts + PSEUDOCOUNT) / np.sum(counts + PSEUDOCOUNT, axis=0)


def _mixing_proportions(likelihoods: Array) -> Array:
    """`likelihoods` is components x nodes. The first component has all, if BIC says so."""
    n_components, n = likelihoods.shape
    proportions = np.full(n_components, 1 / n_components)
    for _ in range(_EM_ROUNDS):
        proportions *= likelihoods @ (1 / (proportions @ likelihoods)) / n
    gain = np.log(proportions @ likelihoods).sum()
    return proportions if gain > np.log(n) else np.eye(n_components)[0]
