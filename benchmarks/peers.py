"""What people use now: igraph's Leiden (to convergence) and Infomap, and NetworKit's Louvain."""

from __future__ import annotations

import random
from typing import Any

import igraph
import numpy as np
from scipy import sparse


def seeded_graph(matrix: Any, seed: int) -> Any:
    igraph.set_random_number_generator(random.Random(seed))
    return igraph.Graph(matrix.shape[0], np.transpose(sparse.triu(matrix).nonzero()).tolist())


def leiden(matrix: Any, seed: int) -> Any:
    found = seeded_graph(matrix, seed).community_leiden("modularity", n_iterations=-1)
    return np.array(found.membership)


def infomap(matrix: Any, seed: int) -> Any:
    return np.array(seeded_graph(matrix, seed).community_infomap().membership)


def networkit_graph(matrix: Any) -> Any:
    import networkit

    graph = networkit.Graph(matrix.shape[0])
    graph.addEdges(tuple(ends.astype(np.uint64) for ends in sparse.triu(matrix).nonzero()))
    return graph


def parallel_louvain(graph: Any, n_threads: int, seed: int) -> Any:
    """NetworKit's PLM at its defaults, on a `networkit_graph`."""
    import networkit

    networkit.setNumberOfThreads(n_threads)
    networkit.setSeed(seed, True)
    return np.array(networkit.community.PLM(graph).run().getPartition().getVector())


PEERS = {"Leiden": leiden, "Infomap": infomap}
