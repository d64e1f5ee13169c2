"""What people use now: igraph's Leiden on modularity, run to convergence, and its Infomap."""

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


PEERS = {"Leiden": leiden, "Infomap": infomap}
