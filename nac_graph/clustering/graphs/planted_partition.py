"""The description length of a graph under a degree-corrected planted partition.

The weight between nodes i and j has the mean `d_i d_j omega`, where d are the degrees. Each
community has an omega of its own inside, and all pairs between communities share another (Zhang and
Peixoto 2020). The *gain* is how many nats shorter the description is than with one community:

    gain = sum_r LLR(inside r) + LLR(between) - cost of the rates - cost of the labels

- `LLR` is the log likelihood ratio of the weight found there, against that expected in a single
  community. It counts only if there is more inside, and less between.
- A rate that rests on e edges costs `log(1 + e) / 2`, as in BIC. For the labels see
  `labelling_cost`. These costs are why chance patterns gain nothing.

Weights are counted in units of their `dispersion`, as in a quasi-likelihood. The gain is a function
of sums over communities, so that of a merger or a split is cheap to find.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy import special

from nac_graph._types import Array, Csr
from nac_graph.clustering.weighted_graph import WeightedGraph
from nac_graph.data import DataMatrix
from nac_graph.kernels import entry_rows, ratio


class ClusterSums(NamedTuple):
    """Sums over each cluster's nodes."""

    inner: Array  # of the weight within it, counted from both ends
    sizes: Array
    volumes: Array  # of the degrees
    squares: Array  # of the squared degrees
    # With covariates: what they add to the exposure, and the tables of clusters x cells behind it.
    excess: Any = 0
    by_cell: Any = None
    exposure_by_cell: Any = None

    @classmethod
    def of(cls, graph: WeightedGraph, labels: Array, inner: Array) -> ClusterSums:
        sizes, volumes, squares = (np.bincount(labels, graph.degrees**n) for n in (0, 1, 2))
        return cls(inner, sizes, volumes, squares)

    @property
    def outer(self) -> Array:
        return np.maximum(self.volumes - self.inner, 0)

    @property
    def exposure(self) -> Array:
        """The sum of `d_i d_j` over ordered pairs of different members."""
        return np.maximum(self.volumes**2 - self.squares + self.excess, 0)


class PlantedPartition:
    """The description of one graph, without its directions.

    Attributes:
        data: The graph, with its directions.
        total: The sum of the degrees.
        dispersion: A pair's variance over its mean. So much weight is worth one independent edge.
    """

    _all_excess = 0.0  # of the whole graph, as in `ClusterSums`

    def __init__(self, data: DataMatrix) -> None:
        self.data, self.graph = data, WeightedGraph.of(data)
        weights, degree_squares = self.graph.matrix.data, self.graph.degrees @ self.graph.degrees
        self.total, self._heaviest = float(weights.sum()), float(weights.max())
        variance = weights @ weights - (degree_squares / self.total) ** 2
        least = weights.min() * (1 + _excess_reciprocity(data))
        self.dispersion = float(max(variance / self.total, least))
        self._null_rate = self.total / (self.total**2 - degree_squares)
        self._tail_discounts = _tail_discounts(weights) if data.is_weighted else None

    def cluster_sums(self, labels: Array, inner: Array | None = None) -> ClusterSums:
        """`inner` spares a pass over the edges, if it is known."""
        if inner is None:
            inner = np.bincount(labels, self.graph.within(labels).degrees)
        return ClusterSums.of(self.graph, labels, inner)

    def unions(self, sums: ClusterSums, first: Array, second: Array, between: Array) -> ClusterSums:
        """The sums for the union of each pair of clusters, which have this weight between them."""
        inner, sizes, volumes, squares = (each[first] + each[second] for each in sums[:4])
        return ClusterSums(inner + 2 * between, sizes, volumes, squares)

    def description_length_gain(self, labels: Array, inner: Array | None = None) -> float:
        """The gain of this partition, in nats. It is 0 for one community."""
        return self.gain_of_clusters(self.cluster_sums(labels, inner))

    def gain_of_clusters(self, clusters: ClusterSums) -> float:
        return float(self.gain_of_terms(self.terms(clusters).sum(axis=0)))

    def terms(self, clusters: ClusterSums) -> Array:
        """A row for each cluster, of the five terms whose sums `gain_of_terms` takes."""
        inner, sizes, pairs = clusters.inner, clusters.sizes, clusters.volumes**2 + clusters.excess
        expected = self._null_rate * clusters.exposure
        inside = self._llr(inner, expected, sizes * (sizes - 1)) * (inner > expected)
        inside += special.gammaln(sizes + 1) - np.log1p(inner / 2 / self.dispersion) / 2
        return np.stack([sizes > 0, inside, clusters.outer, pairs, sizes**2], axis=-1)

    def gain_of_terms(self, sums: Array) -> Array:
        """The gain for each row of summed `terms`."""
        k, inside, outer, volume_squares, size_squares = sums.T
        n, outer = self.graph.n, np.maximum(outer, 0)
        expected = self._null_rate * np.maximum(
            self.total**2 + self._all_excess - volume_squares, 0
        )
        between = self._llr(outer, expected, n**2 - size_squares) * (outer < expected)
        return np.where(k > 1, inside + between - labelling_cost(n, k), 0.0)

    def log_posteriors(self, sums: ClusterSums, counts: Csr, labels: Array) -> Array:
        """For each entry of `counts`, nodes x clusters: that node's log posterior in that cluster.

        Cluster r has the rate `w_r` inside, and `u_r u_s` with cluster s, which is a little freer
        than the model, so that a cluster with few edges outside keeps out nodes that have many. A
        node of degree d that has the weight e into r scores `e log(w_r / u_r**2) + d log u_r`, less
        the weight that it would expect there. That is over the dispersion, and the prior is the
        cluster's size.
        """
        outer, volumes = sums.outer + self.dispersion, np.maximum(sums.volumes, self.dispersion)
        between = max(outer.sum() - outer @ outer / outer.sum(), self.dispersion)
        outer_mass = outer / np.sqrt(between)
        propensities = outer_mass / volumes
        rates = np.maximum(ratio(sums.inner, sums.exposure), propensities**2)
        expected = rates * volumes + propensities * (outer_mass.sum() - outer_mass)
        nodes, clusters = entry_rows(counts), counts.indices
        degrees = self.graph.degrees[nodes]
        scores = counts.data * np.log(rates / propensities**2)[clusters]
        scores += degrees * ((np.log(propensities) - expected)[clusters])
        scores += degrees**2 * rates[clusters] * (labels[nodes] == clusters)  # no self-loop
        return scores / self.dispersion + np.log(sums.sizes)[clusters]

    def _llr(self, found: Array, expected: Array, n_pairs: Array) -> Array:
        """The binomial LLR, for ordered pairs. Unlike Poisson's, it knows that a clique is full."""
        room, unit = n_pairs * self._heaviest, self.dispersion
        filled = special.kl_div(found, np.maximum(expected, 1e-300))
        empty = special.kl_div(np.maximum(room - found, 0), np.maximum(room - expected, unit))
        log_ratio = (filled + empty * (room - expected > unit)) / (2 * unit)
        if self._tail_discounts is None:
            return log_ratio
        return log_ratio * np.interp(ratio(found, expected), *self._tail_discounts)


def labelling_cost(n: int, k: Any) -> Any:
    """The nats for k in unary, for the k sizes, and for an order of the n nodes.

    It is `(k - 1) log 2 + log C(n - 1, k - 1) + log n!`. The order within a cluster does not
    matter, so the caller takes off `log n_r!` for each cluster's size.
    """
    sizes = special.gammaln(n) - special.gammaln(k) - special.gammaln(n - k + 1)
    return (k - 1) * np.log(2) + sizes + special.gammaln(n + 1)


def _tail_discounts(weights: Array, n_quantiles: int = 1000) -> tuple[Array, Array]:
    """Some ratios of found to expected weight, and the share of their LLR that is real.

    A large excess is most easily had from a few heavy edges. Cramér's rate function for a compound
    Poisson sum of such weights, found by exponential tilting, says how rare it truly is.
    """
    sample = np.quantile(weights, (np.arange(n_quantiles) + 0.5) / n_quantiles)
    tilts = np.geomspace(0.01, 20, 40) / sample.max()
    tilted = np.exp(np.outer(tilts, sample))
    ratios = tilted @ sample / sample.sum()
    rates = tilts * ratios * sample.mean() - (tilted.mean(axis=1) - 1)
    return ratios, rates / (special.kl_div(ratios, 1) * sample.mean() ** 2 / np.mean(sample**2))


def _excess_reciprocity(data: DataMatrix) -> float:
    """The share of directed edges that are reciprocated beyond chance, and so say nothing new."""
    if data.is_symmetric:
        return 0.0
    mutual, by_chance, most = data.mutual_products
    return float(max(mutual - by_chance, 0) / most)
