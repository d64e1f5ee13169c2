"""Simulated graphs with weights: a setting's edges, and a law for what each weighs."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from benchmarks.settings import Setting, graph
from nac_graph.models import Sample, planted_partition


@dataclass(frozen=True)
class Edges:
    """What a weight may depend on. Each array has an entry for each edge."""

    rng: np.random.Generator
    degrees: Any  # the product of its ends' degrees
    levels: Any  # the product of a lognormal draw for each end
    is_inside: Any  # whether its ends are in one group

    def lognormal(self, sigma: float, mu: float = 0.0) -> Any:
        return self.rng.lognormal(mu, sigma, len(self.degrees))


def weighted(base: Setting, law: Callable[[Edges], Any], n_groups: int | None = None) -> Setting:
    """With `n_groups`, the groups are new ones of which the edges themselves know nothing."""

    def draw(rng: np.random.Generator) -> Sample:
        drawn = base.draw(rng)
        n, is_symmetric = len(drawn.labels), not (drawn.matrix != drawn.matrix.T).nnz
        labels = drawn.labels if n_groups is None else rng.permutation(n) % n_groups
        i, j = (sparse.triu(drawn.matrix) if is_symmetric else drawn.matrix).nonzero()
        degrees, levels = (drawn.matrix + drawn.matrix.T).sum(axis=1), rng.lognormal(0, 1, n)
        edges = Edges(rng, degrees[i] * degrees[j], levels[i] * levels[j], labels[i] == labels[j])
        matrix = sparse.csr_array((law(edges), (i, j)), shape=(n, n))
        return Sample(matrix + matrix.T if is_symmetric else matrix, labels, labels)

    return Setting(n_groups or base.k, draw)


def _heavy(edges: Edges) -> Any:
    return np.ceil(edges.lognormal(1.3, mu=1))


def _heavier_inside(times: float) -> Callable[[Edges], Any]:
    return lambda edges: edges.lognormal(1) * np.where(edges.is_inside, times, 1)


_ONE = graph(600, [[1]], 30)
_THREE = graph(600, planted_partition(3, 0.2), 20)
_DIRECTED = graph(600, planted_partition(3, 0.2), 20, directed=True)

HEAVY = weighted(_THREE, _heavy)
IN_WEIGHTS_ALONE = weighted(_ONE, _heavier_inside(8), n_groups=3)

NULL_WEIGHTED = {
    "weights: lognormal, sigma 1.3, rounded up": HEAVY,
    "weights: lognormal, sigma 2": weighted(_THREE, lambda edges: edges.lognormal(2)),
    "weights: gamma, shape 0.5": weighted(
        _THREE, lambda edges: edges.rng.gamma(0.5, size=len(edges.degrees))
    ),
    "weights: follow node strengths": weighted(
        _THREE, lambda edges: edges.levels * np.sqrt(edges.degrees) * edges.lognormal(1)
    ),
    "weights: 4 times heavier within communities": weighted(_THREE, _heavier_inside(4)),
    "weights: groups in the weights alone, 8 times heavier": IN_WEIGHTS_ALONE,
    "weights: directed, lognormal, sigma 1.3": weighted(_DIRECTED, _heavy),
}

NULL_FAINT_WEIGHTED = {
    "weights: groups in the weights alone, 4 times heavier": weighted(
        _ONE, _heavier_inside(4), n_groups=3
    ),
    "weights: lognormal, sigma 2, no communities": weighted(_ONE, lambda edges: edges.lognormal(2)),
}
