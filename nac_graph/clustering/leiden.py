"""Maximising modularity in time linear in the edges (Traag, Waltman and van Eck 2019)."""

import numpy as np

from nac_graph._types import Array, Rng
from nac_graph.clustering.labels import renumbered
from nac_graph.clustering.links import Links
from nac_graph.kernels.arrays import ratio
from nac_graph.kernels.moves import form_pieces, move_nodes

_NODES_IN_CACHE = 2000  # runs of nodes that are shuffled; within one, memory is read in order


def prices_at(links: Links, resolution: float) -> Array:
    """What each node pays for a unit of its cluster's volume."""
    return resolution * links.volumes / links.volumes.sum()


def subdivide(links: Links, labels: Array, rng: Rng) -> Array:
    """The modularity clusters of each cluster, taken as a graph of its own."""
    inside = links.inside(labels)
    prices = ratio(inside.volumes, np.bincount(labels, inside.volumes)[labels])
    pieces = leiden(inside, prices, rng, leiden(inside, prices, rng))
    # A node with no link inside its cluster says nothing about it, and goes with the largest piece.
    largest = np.empty(labels.max() + 1, np.int32)
    order = np.argsort(np.bincount(pieces)[pieces], kind="stable")
    largest[labels[order]] = pieces[order]
    return renumbered(np.where(inside.volumes > 0, pieces, largest[labels]))


def leiden(links: Links, prices: Array, rng: Rng, start: Array | None = None) -> Array:
    """One pass: move nodes, merge them into pieces of their clusters, and move those in turn."""
    labels = np.arange(links.n, dtype=np.int32) if start is None else start
    owners = np.arange(links.n)
    while True:
        graph, order = (links.matrix, links.volumes, prices), _shuffled(links.n, rng)
        labels = renumbered(move_nodes(*graph, labels, order))
        pieces = renumbered(form_pieces(*graph, labels, order))
        n_pieces = int(pieces.max()) + 1
        if n_pieces == links.n:
            return labels[owners]
        of_pieces = np.empty(n_pieces, np.int32)
        of_pieces[pieces] = labels
        links, prices = links.merged(pieces), np.bincount(pieces, prices)
        labels, owners = of_pieces, pieces[owners]


def _shuffled(n: int, rng: Rng) -> Array:
    run = -(-n // _NODES_IN_CACHE)
    order = (rng.permutation(-(-n // run))[:, None] * run + np.arange(run)).ravel()
    return order[order < n]
