"""Several graphs on one set of nodes, with known changes between them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from nac_graph._types import Array, Csr, Rng
from nac_graph.fitting.sampling import BlockRates, draw_matrix
from nac_graph.models import pareto_propensities, planted_partition

Change = Callable[[Array, Rng], Array]  # from the first graph's labels to a later one's


class Drawn(NamedTuple):
    graphs: list[Csr]
    labels: Array  # graphs x nodes


def unchanged(labels: Array, rng: Rng) -> Array:
    return labels


def moving(share: float, one_way: bool = False) -> Change:
    """Random nodes go to random other communities, or if `one_way` all from 0 to 1."""

    def change(labels: Array, rng: Rng) -> Array:
        k, n_movers, changed = labels.max() + 1, round(share * len(labels)), labels.copy()
        able = np.flatnonzero(labels == 0) if one_way else len(labels)
        movers = rng.choice(able, n_movers, replace=False)
        changed[movers] = 1 if one_way else (labels[movers] + rng.integers(1, k, n_movers)) % k
        return changed

    return change


def splitting(labels: Array, rng: Rng) -> Array:
    return np.where((labels == 0) & (rng.random(len(labels)) < 0.5), labels.max() + 1, labels)


def merging(labels: Array, rng: Rng) -> Array:
    return np.where(labels == labels.max(), 0, labels)


def scattering(labels: Array, rng: Rng) -> Array:
    return np.where(labels == labels.max(), rng.integers(labels.max(), size=len(labels)), labels)


def gathering(labels: Array, rng: Rng) -> Array:
    return np.where(rng.random(len(labels)) < 0.15, labels.max() + 1, labels)


def shuffling(labels: Array, rng: Rng) -> Array:
    return rng.permutation(labels)


@dataclass(frozen=True)
class Series:
    """Degree-corrected block models. `degrees` and `rates` have an entry for each graph.

    Attributes:
        rates: Out-in ratios, or functions that draw a matrix of rates. One alone serves all.
        change: What happens to the labels, from the graph numbered `changes_at` on.
        fresh_degrees: Whether each graph draws its own propensities.
        missing: The share of the nodes that each graph lacks.
        closure: How many edges are added to close triangles, for each edge that was drawn.
        mixed: The share of the nodes that lie between two communities in all the graphs.
    """

    n: int = 1000
    k: int = 4
    degrees: Sequence[float] = (20, 20)
    rates: Sequence[Any] = (0.1,)
    change: Change = unchanged
    changes_at: int = 1
    fresh_degrees: bool = False
    missing: float = 0.0
    weights: Callable[[Rng, int], Array] | None = None
    is_directed: bool = False
    closure: float = 0.0
    mixed: float = 0.0

    def draw(self, rng: Rng) -> Drawn:
        first = rng.permutation(self.n) % self.k
        later, propensities = self.change(first, rng), pareto_propensities(self.n, rng=rng)
        labels = np.array(
            [first if t < self.changes_at else later for t in range(len(self.degrees))]
        )
        memberships = np.eye(labels.max() + 1)[labels] if self.mixed else None
        if memberships is not None:
            shares = rng.random((self.n, 1)) * (rng.random((self.n, 1)) < self.mixed)
            memberships += shares * (np.roll(memberships, 1, axis=2) - memberships)
        graphs = []
        for t, degree in enumerate(self.degrees):
            if self.fresh_degrees:
                propensities = pareto_propensities(self.n, shape=2.5, rng=rng)
            rates = self.rates[t % len(self.rates)]
            rates = rates(rng) if callable(rates) else planted_partition(labels.max() + 1, rates)
            present = propensities * (rng.random(self.n) >= self.missing)
            if memberships is None:
                graph = self._blocks(rates, labels[t], present, degree, rng)
            else:
                graph = _mixed_memberships(rates, memberships[t] * present[:, None], degree, rng)
            graphs.append(self._finished(graph, rng))
        return Drawn(graphs, labels)

    def _blocks(self, rates: Array, labels: Array, theta: Array, degree: float, rng: Rng) -> Csr:
        volumes = np.bincount(labels, theta, len(rates))
        rates = rates * degree * np.count_nonzero(theta) / (volumes @ rates @ volumes)
        kind = "directed" if self.is_directed else "undirected"
        return draw_matrix(BlockRates(rates, labels, theta, labels, theta), kind, None, rng)

    def _finished(self, graph: Csr, rng: Rng) -> Csr:
        if self.closure:
            paths = sparse.triu(graph @ graph, 1, "coo")
            chances = self.closure * graph.nnz / 2 * paths.data / paths.data.sum()
            closed = sparse.csr_array(
                ((rng.random(paths.nnz) < chances) * 1.0, paths.coords), graph.shape
            )
            graph = sparse.csr_array((graph + closed + closed.T) > 0, dtype=float)
        if self.weights is None:
            return graph
        edges = (graph if self.is_directed else sparse.triu(graph)).tocoo()
        graph = sparse.csr_array((self.weights(rng, edges.nnz), edges.coords), graph.shape)
        return graph if self.is_directed else graph + graph.T


def _mixed_memberships(rates: Array, loadings: Array, degree: float, rng: Rng) -> Csr:
    means = loadings @ rates @ loadings.T
    upper = np.triu(rng.random(means.shape) < means * degree * len(means) / means.sum(), 1)
    return sparse.csr_array(upper + upper.T, dtype=float)


def _random_rates(rng: Rng) -> Array:
    between = np.triu(rng.uniform(0.02, 0.35, (4, 4)), 1)
    return between + between.T + np.diag(rng.uniform(0.7, 1.5, 4))


def _pairing(partners: Sequence[int]) -> Callable[[Rng], Array]:
    return lambda rng: 0.05 + np.eye(len(partners))[list(partners)]


def _heavy_tails(rng: Rng, n: int) -> Array:
    return 1 + rng.pareto(1.2, n)


def school(rng: Rng, n_classes: int = 10, size: int = 24, n_days: int = 2) -> Drawn:
    """Dense contacts that no block model gives. Each meeting adds time to all its pairs.

    Pupils have lasting friends. They meet in class, and at breaks in groups that mostly come from
    their own class and the other one of their year.
    """
    labels = np.arange(n := n_classes * size) // size
    nearness = np.where(
        labels[:, None] == labels, 1, np.where(labels[:, None] // 2 == labels // 2, 0.15, 0.01)
    )
    liking = np.triu(rng.lognormal(0, 1, (n, n)), 1)
    odds, days = nearness * (liking + liking.T), []
    for _ in range(n_days):
        times = np.zeros((n, n))
        for host in rng.choice(n, 12 * n, p=(activity := rng.gamma(4, size=n)) / activity.sum()):
            weights = odds[host] * activity
            guests = rng.choice(n, rng.integers(1, 5), replace=False, p=weights / weights.sum())
            group = np.append(guests, host)
            times[np.ix_(group, group)] += np.ceil(rng.pareto(1.3))
        np.fill_diagonal(times, 0)
        days.append(sparse.csr_array(times))
    return Drawn(days, np.tile(labels, (n_days, 1)))


UNCHANGED = {
    "equal graphs": Series(),
    "threefold density": Series(degrees=(10, 30)),
    "fresh degrees": Series(fresh_degrees=True),
    "other mixing rates": Series(rates=(_random_rates,)),
    "heavy-tailed weights": Series(weights=_heavy_tails),
    "30 communities": Series(n=1500, k=30, rates=(0.015,)),
    "a tenth missing": Series(missing=0.1),
    "directed": Series(degrees=(10, 10), is_directed=True),
    "five graphs": Series(n=500, degrees=(12,) * 5),
    "assortative and disassortative": Series(k=3, rates=(0.1, 8)),
    "faint": Series(degrees=(8, 8), rates=(0.28,)),
    "faint, threefold density": Series(degrees=(5, 15), rates=(0.28,)),
    "one community": Series(k=1),
    "mixed memberships": Series(mixed=0.3),
    "closed triangles": Series(degrees=(12, 12), closure=0.5),
}
_MOVES = Series(change=moving(0.05))
MOVES = {
    "5% move": _MOVES,
    "out-in ratio 0.2": replace(_MOVES, rates=(0.2,)),
    "out-in ratio 0.3": replace(_MOVES, rates=(0.3,)),
    "all one way": Series(change=moving(0.05, one_way=True)),
    "half of a community": Series(change=moving(0.125, one_way=True)),
    "30% move": Series(change=moving(0.3)),
    "three nodes move": Series(change=moving(0.003)),
    **{
        name: replace(series, change=moving(0.05), changes_at=len(series.degrees) // 2)
        for name, series in UNCHANGED.items()
        if name not in ("equal graphs", "one community", "faint, threefold density")
    },
}
EVENTS = {
    "split": (Series(change=splitting), "split"),
    "merge": (Series(change=merging), "merged"),
    "members scatter": (Series(change=scattering), "vanished"),
    "members gather": (Series(change=gathering), "appeared"),
    "split in the last of five": (
        Series(degrees=(20,) * 5, change=splitting, changes_at=4),
        "split",
    ),
    "split, out-in ratio 0.2": (Series(change=splitting, rates=(0.2,)), "split"),
    "split, degree 12": (Series(change=splitting, degrees=(12, 12)), "split"),
    "unrelated partitions, so only moves": (Series(change=shuffling), ""),
    "split among 30": (replace(UNCHANGED["30 communities"], change=splitting), "split"),
    "merge among 30": (replace(UNCHANGED["30 communities"], change=merging), "merged"),
    "split, with weights": (Series(change=splitting, weights=_heavy_tails), "split"),
    "merge, directed": (replace(UNCHANGED["directed"], change=merging), "merged"),
}
SPARSE = {
    "alike, degree 3": Series(degrees=(3,) * 5, rates=(0.25,)),
    "alike, degree 4": Series(degrees=(4,) * 5, rates=(0.25,)),
    "unequally clear": Series(degrees=(4,) * 5, rates=(0.25, 0.25, 0.25, 0.7, 0.7)),
    "cancel, K = 2, degree 3": Series(k=2, degrees=(3,) * 5, rates=(0.43, 3.6, 0.43, 3.6, 0.43)),
    "cancel, K = 2, degree 6": Series(k=2, degrees=(6,) * 5, rates=(0.57, 2.3, 0.57, 2.3, 0.57)),
    "cancel, K = 2, barely": Series(n=600, k=2, degrees=(4,) * 5, rates=(0.43, 2.33)),
    "cancel, K = 3": Series(k=3, degrees=(5,) * 5, rates=(0.25, 5, 5, 0.25, 5)),
    "other partners in each": Series(
        degrees=(1.3,) * 5,
        rates=list(map(_pairing, [(0, 1, 2, 3), (1, 0, 3, 2), (2, 3, 0, 1), (3, 2, 1, 0)])),
    ),
}
