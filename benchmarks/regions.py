"""Graphs that are not random, yet have no communities; and their like with communities put in."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from benchmarks import shapes
from benchmarks.settings import graph
from benchmarks.shapes import Rng, from_networkx, simple_sample
from nac_graph.models import Sample, planted_partition

Draw = Callable[[Rng], Sample]


def _from_pairs(pairs: Any, labels: Any) -> Sample:
    first, second = pairs
    is_edge, n = first != second, len(labels)
    ends = first[is_edge], second[is_edge]
    return simple_sample(sparse.csr_array((np.ones(is_edge.sum()), ends), (n, n)), labels)


def geometric(n: int, degree: float, rng: Rng) -> Sample:
    """Uniform points in a square, linked if they are within a radius."""
    radius = np.sqrt(degree / (np.pi * n))
    pairs = KDTree(rng.random((n, 2))).query_pairs(radius, output_type="ndarray")
    return _from_pairs(pairs.T, np.zeros(n, int))


def clouds(sizes: list[int], dimensions: int, rng: Rng, apart: float = 10) -> Sample:
    """The graph of 15 nearest neighbours in standard normal clouds whose centres lie in a row."""
    labels = np.repeat(np.arange(len(sizes)), sizes)
    points = rng.standard_normal((len(labels), dimensions))
    points[:, 0] += apart * labels
    neighbours = KDTree(points).query(points, 16)[1]
    return _from_pairs((neighbours[:, 0].repeat(16), neighbours.ravel()), labels)


def with_closure(draw: Draw, n_per_node: float, rng: Rng) -> Sample:
    """Add triadic closure: a random node introduces two of its neighbours, again and again."""
    drawn = draw(rng)
    matrix, n = sparse.csr_array(drawn.matrix), len(drawn.labels)
    degrees = np.diff(matrix.indptr)
    hosts = rng.choice(np.flatnonzero(degrees > 1), int(n_per_node * n))
    guests = matrix.indices[
        matrix.indptr[hosts] + rng.integers(degrees[hosts], size=(2, len(hosts)))
    ]
    return _from_pairs(np.hstack([guests, matrix.nonzero()]), drawn.labels)


def projection(n: int, n_events: int, attendance: int, rng: Rng) -> Sample:
    """Nodes are linked if they were at an event together. Each event draws its nodes at random."""
    events = np.repeat(np.arange(n_events), attendance)
    went = sparse.csr_array((np.ones(len(events)), (rng.integers(n, size=len(events)), events)))
    went.resize((n, n_events))
    return _from_pairs((went @ went.T).nonzero(), np.zeros(n, int))


def grid(rows: int, columns: int, rng: Rng) -> Sample:
    matrix = nx.to_scipy_sparse_array(nx.grid_2d_graph(rows, columns))
    return simple_sample(matrix, np.zeros(rows * columns, int))


def planted(n: int, k: int, outside: float, degree: float) -> Draw:
    """`outside` is the rate of edges between communities, over that inside."""
    return graph(n, planted_partition(k, outside), degree).draw


def small_worlds(k: int, size: int, rng: Rng) -> Sample:
    """Watts-Strogatz graphs as communities, with one more edge for every two nodes, at random."""
    world = from_networkx(nx.watts_strogatz_graph, size, 10, 0.3)
    inner = sparse.block_diag([world(rng).matrix for _ in range(k)]).nonzero()
    outer = rng.integers(k * size, size=(2, k * size // 2))
    return _from_pairs(np.hstack([inner, outer]), np.arange(k * size) // size)


def half_and_half(n_shared: int, degree: float, rng: Rng, n: int = 1000, k: int = 4) -> Sample:
    """A planted partition, whose first `n_shared` nodes are half in community 0 and half in 1."""
    labels = np.arange(n) % k
    shares = np.eye(k)[labels]
    shares[:n_shared] = np.eye(k)[:2].mean(axis=0)
    rates = shares @ (0.05 + 0.95 * np.eye(k)) @ shares.T
    return _from_pairs(
        np.triu(rng.random((n, n)) < degree * rates / rates.sum() * n).nonzero(), labels
    )


def _random(n: int, degree: int) -> Draw:
    return from_networkx(nx.gnm_random_graph, n, n * degree // 2)


NO_COMMUNITIES: dict[str, list[Draw]] = {
    "random geometric": [
        partial(geometric, *case) for case in ((300, 12), (300, 100), (1000, 10), (2000, 15))
    ],
    "ring lattice": [
        from_networkx(nx.watts_strogatz_graph, *case, 0) for case in ((500, 10), (200, 4))
    ],
    "Watts-Strogatz": [
        from_networkx(nx.watts_strogatz_graph, *case) for case in ((1000, 10, 0.05), (500, 20, 0.2))
    ],
    "grid": [partial(grid, 30, 30), partial(grid, 10, 80)],
    "one cloud, 2 or 3 dimensions": [partial(clouds, [1500], d) for d in (2, 3)],
    "one cloud, 5 to 50 dimensions": [partial(clouds, [1500], d) for d in (5, 10, 50)],
    "triadic closure": [partial(with_closure, _random(1000, d), d) for d in (4, 8)],
    "Holme-Kim": [
        from_networkx(nx.powerlaw_cluster_graph, 1500, *case) for case in ((3, 0.9), (5, 0.6))
    ],
    "projected bipartite": [partial(projection, 1000, *case) for case in ((600, 5), (300, 10))],
}
COMMUNITIES: dict[str, list[Draw]] = {
    "planted": [planted(1000, 4, 0.1, 15), planted(3000, 20, 0.02, 12)],
    "planted, faint": [planted(2000, 4, 0.25, 20), planted(1000, 2, 0.3, 12)],
    "LFR": [partial(shapes.lfr, 2000, 30, outside) for outside in (0.3, 0.5)],
    "planted, with triadic closure": [
        partial(with_closure, planted(1000, k, 0.05, 8), 4) for k in (4, 8)
    ],
    "planted small worlds": [partial(small_worlds, 4, 200)],
    "ring of cliques": [
        lambda rng: shapes.ring_of_cliques(30, 5),
        lambda rng: shapes.ring_of_cliques(20, 10),
    ],
    "separate clouds": [
        partial(clouds, [300] * 6, 10),
        partial(clouds, [400] * 5, 2),
        partial(clouds, [1000, 300, 100], 5, apart=7),
    ],
}
