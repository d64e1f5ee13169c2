"""Simulated graphs for the study of trees: many communities, nested ones, and none."""

from __future__ import annotations

import random
from collections.abc import Callable, Sequence
from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse

from nac_graph import models
from nac_graph.models import Sample

Rng = np.random.Generator


def _power_law(rng: Rng, exponent: float, low: float, high: float, n: int) -> Any:
    power = 1 - exponent
    return (low**power + (high**power - low**power) * rng.random(n)) ** (1 / power)


def _matched(stubs: Any, groups: Any, n: int, rng: Rng) -> Any:
    """Pair each node's stubs with others of its group, and keep a simple graph."""
    owners = rng.permutation(np.repeat(np.arange(n), stubs))
    owners = owners[np.argsort(groups[owners], kind="stable")]
    first, second = owners[:-1:2], owners[1::2]
    kept = (first != second) & (groups[first] == groups[second])
    return sparse.csr_array((np.ones(kept.sum()), (first[kept], second[kept])), shape=(n, n))


def simple_sample(matrix: Any, labels: Any) -> Sample:
    return Sample(sparse.csr_array((matrix + matrix.T) > 0, dtype=float), labels, labels)


def lfr(n: int, k: int, outside: float, rng: Rng) -> Sample:
    """Lancichinetti, Fortunato and Radicchi's benchmark: degrees 10 to 50, sizes 1 to 5."""
    shares = _power_law(rng, 1.5, 1, 5, k)
    labels = np.searchsorted(shares.cumsum() / shares.sum(), (np.arange(n) + 0.5) / n)
    degrees = _power_law(rng, 2, 10, 50, n)
    sizes = np.bincount(labels)[labels]
    inner = np.minimum(np.rint((1 - outside) * degrees), sizes - 1).astype(int)
    matrix = _matched(inner, labels, n, rng)
    for _ in range(10):  # a stub that would repeat an edge is matched again
        missing = inner - ((matrix + matrix.T) > 0).sum(axis=1)
        matrix = matrix + _matched(missing, labels, n, rng)
    outer = np.rint(degrees - (1 - outside) * degrees).astype(int)
    return simple_sample(matrix + _matched(outer, np.zeros(n, int), n, rng), labels)


def uneven(n: int, k: int, outside: float, rng: Rng, spread: float = 8) -> Sample:
    """A block model of mean degree 20 whose sizes differ up to `spread` times."""
    shares = spread ** rng.random(k)
    shares /= shares.sum()
    rates = outside + np.diag((1 - outside) / shares)
    theta = models.pareto_propensities(n, rng=rng)
    return models.sample_dcsbm(n, rates, mean_degree=20, sizes=shares, propensities=theta, rng=rng)


def ring_of_cliques(k: int, size: int) -> Sample:
    graph = nx.ring_of_cliques(k, size)
    return simple_sample(
        nx.to_scipy_sparse_array(graph, range(k * size)), np.arange(k * size) // size
    )


def nested(branches: Sequence[int], degrees: Sequence[float], size: int, rng: Rng) -> Sample:
    """Groups within groups. `degrees` are a node's edges at each scale, from the whole graph in."""
    k = int(np.prod(branches))
    rates = np.zeros((k, k))
    for n_groups, degree in zip(np.cumprod([1, *branches]), degrees, strict=True):
        groups = np.arange(k) // (k // n_groups)
        rates += degree * n_groups * (groups[:, None] == groups)
    return models.sample_dcsbm(k * size, rates, mean_degree=sum(degrees), rng=rng)


def from_networkx(make: Callable[..., Any], *arguments: Any) -> Callable[[Rng], Sample]:
    def draw(rng: Rng) -> Sample:
        graph = make(*arguments, seed=random.Random(int(rng.integers(2**31))))
        return simple_sample(nx.to_scipy_sparse_array(graph), np.zeros(len(graph), int))

    return draw


def configuration(n: int, exponent: float, rng: Rng) -> Sample:
    stubs, labels = _power_law(rng, exponent, 2, n / 4, n).astype(int), np.zeros(n, int)
    return simple_sample(_matched(stubs, labels, n, rng), labels)


STRUCTURELESS: dict[str, Callable[[Rng], Sample]] = {
    "random, 100 nodes, degree 6": from_networkx(nx.gnm_random_graph, 100, 300),
    "random, 2,000 nodes, degree 3": from_networkx(nx.gnm_random_graph, 2000, 3000),
    "random, 300 nodes, degree 100": from_networkx(nx.gnm_random_graph, 300, 15000),
    "regular, 1,000 nodes, degree 3": from_networkx(nx.random_regular_graph, 3, 1000),
    "regular, 1,000 nodes, degree 10": from_networkx(nx.random_regular_graph, 10, 1000),
    "preferential attachment, degree 4": from_networkx(nx.barabasi_albert_graph, 3000, 2),
    "preferential attachment, degree 20": from_networkx(nx.barabasi_albert_graph, 3000, 10),
    "configuration, exponent 2.1": lambda rng: configuration(3000, 2.1, rng),
    "configuration, exponent 2.5": lambda rng: configuration(3000, 2.5, rng),
}
