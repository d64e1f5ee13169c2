"""The Paris algorithm (Bonald and others 2018): average linkage on the rate of edges.

The closeness of two clusters is the weight between them over the product of their volumes. A union
is never closer to anything than both its parts were, so all pairs of mutual nearest neighbours can
be joined at once.
"""

import numpy as np
from scipy import sparse

from nac_graph._types import Array
from nac_graph.clustering.labels import merging, ranks_within
from nac_graph.clustering.weighted_graph import WeightedGraph, mutual_best
from nac_graph.hierarchy.branches import Branch


def paris(parts: list[Branch], graph: WeightedGraph, volumes: Array, trees: Array) -> list[Branch]:
    """Join the `parts`, which are the nodes of `graph`, until each of the `trees` is one branch.

    `trees` has each part's tree. The graph has no edge between different trees.
    """
    while len(parts) > trees.max() + 1:
        first, second, weights = graph.edges()
        if len(first):
            rates = weights / (volumes[first] * volumes[second])
            chosen = mutual_best(first, second, rates, graph.n)
            first, second, rates = first[chosen], second[chosen], rates[chosen]
        else:  # pair neighbours in volume, from the smallest up, so that the tree stays shallow
            order = np.lexsort((volumes, trees))
            odd = np.flatnonzero(ranks_within(trees[order]) % 2)
            first, second, rates = order[odd], order[odd - 1], np.zeros(len(odd))
        for one, other, rate in zip(first, second, rates, strict=True):
            parts[one] = Branch.joining(parts[one], parts[other], rate)
        labels, kept = merging(first, second, graph.n), np.delete(np.arange(graph.n), second)
        parts, trees = [parts[index] for index in kept], trees[kept]
        graph, volumes = graph.aggregated(labels), np.bincount(labels, volumes)
    return [parts[index] for index in np.argsort(trees)]


def paris_tree(parts: list[Branch], edges: Array) -> Branch:
    """One tree of a few parts. `edges` is parts x parts, with each one's own on the diagonal."""
    graph = WeightedGraph(sparse.csr_array(edges))
    return paris(list(parts), graph, graph.degrees, np.zeros(len(parts), int))[0]
