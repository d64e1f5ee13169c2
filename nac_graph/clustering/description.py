"""How many nats a partition saves in describing a graph, against one community.

The model is a degree-corrected planted partition (Zhang and Peixoto 2020), in which each community
has an inner rate and, where that pays, its own readiness to link outside. The labels and the rates
must be described too, which is why chance patterns save nothing.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from nac_graph._types import Array
from nac_graph.clustering.links import Links
from nac_graph.inputs.view import View
from nac_graph.kernels.arrays import ratio

_N_QUANTILES = 1000  # they stand for the weights' law


@dataclass(frozen=True, eq=False)
class Groups:
    """Sums over each cluster's nodes. `inner` counts each link from both ends."""

    inner: Array
    sizes: Array
    volumes: Array
    squares: Array  # of the nodes' volumes

    def unions(self, first: Array, second: Array, between: Any) -> Groups:
        inner, *others = (part[first] + part[second] for part in vars(self).values())
        return Groups(inner + 2 * between, *others)

    @property
    def outer(self) -> Array:
        return np.maximum(self.volumes - self.inner, 0)

    @property
    def exposure(self) -> Array:
        """The sum of the products of volumes, over ordered pairs of different members."""
        return np.maximum(self.volumes**2 - self.squares, 0)


class Code:
    """The description of one graph. It is made of sums over clusters, so changes are cheap."""

    def __init__(self, view: View) -> None:
        self.links = links = Links.of(view)
        weights = links.matrix.data
        self.total, self._heaviest = float(weights.sum()), float(weights.max())
        # Weight comes in lumps, so it is only worth as many independent edges as it has lumps.
        variance = weights @ weights - (links.volumes @ links.volumes / self.total) ** 2
        self.lump = float(max(variance / self.total, weights.min() * (1 + _returned_share(view))))
        self._rate = self.total / (self.total**2 - links.volumes @ links.volumes)
        self._discounts = _discounts(weights) if view.is_weighted else None

    def groups(self, labels: Array, inner: Array | None = None) -> Groups:
        links = self.links
        if inner is None:
            inner = np.bincount(labels, links.inside(labels).volumes)
        return Groups(inner, *(np.bincount(labels, links.volumes**power) for power in (0, 1, 2)))

    def saving(self, labels: Array, inner: Array | None = None) -> float:
        return float(self.saving_of(self.terms(self.groups(labels, inner)).sum(axis=0)))

    def terms(self, groups: Groups) -> Array:
        """A row for each cluster, of what `saving_of` takes the sums."""
        inner, outer, sizes, volumes = groups.inner, groups.outer, groups.sizes, groups.volumes
        expected = self._rate * groups.exposure
        own = self._surprise(inner, expected, sizes * (sizes - 1)) * (inner > expected)
        own += special.gammaln(sizes + 1) - self._rate_cost(inner / 2)
        readiness = special.xlogy(outer, ratio(outer, volumes)) / self.lump - self._rate_cost(outer)
        return np.stack([sizes > 0, own, readiness, outer, outer**2, volumes**2, sizes**2], axis=-1)

    def saving_of(self, sums: Array) -> Array:
        """The saving for each row of summed `terms`."""
        k, own, readiness, outer, outer_squares, volume_squares, size_squares = sums.T
        n, outer = self.links.n, np.maximum(outer, 0)
        exposure = np.maximum(self.total**2 - volume_squares, 0)
        expected = self._rate * exposure
        sparser = self._surprise(outer, expected, n**2 - size_squares) * (outer < expected)
        spread = np.maximum(ratio(outer**2 - outer_squares, exposure), 1e-300)
        uneven = np.maximum(readiness - outer * np.log(spread) / (2 * self.lump), 0)
        return np.where(k > 1, own + sparser + uneven - labelling_cost(n, k), 0.0)

    def _rate_cost(self, weight: Array) -> Array:
        return np.log1p(weight / self.lump) / 2

    def _surprise(self, found: Array, expected: Array, n_pairs: Array) -> Array:
        """The binomial log likelihood ratio. Unlike Poisson's, it knows that a clique is full."""
        room = n_pairs * self._heaviest
        filled = special.kl_div(found, np.maximum(expected, 1e-300))
        empty = special.kl_div(np.maximum(room - found, 0), np.maximum(room - expected, self.lump))
        surprise = (filled + empty * (room - expected > self.lump)) / (2 * self.lump)
        if self._discounts is None:
            return surprise
        return surprise * np.interp(ratio(found, expected), *self._discounts)


def _discounts(weights: Array) -> tuple[Array, Array]:
    """Some ratios of found to expected weight, and the share of their surprise that is real.

    A large excess is most easily had from a few heavy edges. Cramér's rate for a Poisson number of
    such weights says how rare it truly is.
    """
    sample = np.quantile(weights, (np.arange(_N_QUANTILES) + 0.5) / _N_QUANTILES)
    tilts = np.geomspace(0.01, 20, 40) / sample.max()
    tilted = np.exp(np.outer(tilts, sample))
    ratios = tilted @ sample / sample.sum()
    rates = tilts * ratios * sample.mean() - (tilted.mean(axis=1) - 1)
    return ratios, rates / (special.kl_div(ratios, 1) * sample.mean() ** 2 / np.mean(sample**2))


def _returned_share(view: View) -> float:
    """The share of directed edges that are returned, beyond chance. They say nothing new."""
    if view.is_symmetric:
        return 0.0
    mutual, by_chance, most = view.mutual_products
    return float(max(mutual - by_chance, 0) / most)


def labelling_cost(n: int, k: Any) -> Any:
    """The nats for `k` in unary, the sizes, and an order of the nodes but for that in clusters."""
    sizes = special.gammaln(n) - special.gammaln(k) - special.gammaln(n - k + 1)
    return (k - 1) * np.log(2) + sizes + special.gammaln(n + 1)
