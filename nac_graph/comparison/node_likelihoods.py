"""How likely a node's held-out edges in each layer are, in each of a few candidate communities.

Real edges come in clumps: whoever meets one of a group of friends meets the rest. So a node's
counts x are Dirichlet-multinomial about the shares p of its community, with the log likelihood

    sum_l log Gamma(x_l + a p_l) - log Gamma(a p_l)

up to a term that is the same in every community. The concentration a is estimated for each layer.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from nac_graph._types import Array, Csr
from nac_graph.clustering.labels import ranks_within
from nac_graph.comparison.model import Shares, as_memberships, likeliest, posteriors, rows_scaled
from nac_graph.kernels import entry_rows, ratio, row_sums

_LEAST_CORRELATION = 1e-6  # as good as multinomial
_MOST_CORRELATION = 0.9
_HUB = 10  # times the median degree; no node counts for more edges


@dataclass(frozen=True, eq=False)
class LayerLikelihood:
    """For one layer. The sequences have an entry for each direction.

    Attributes:
        posteriors: Nodes x communities, from this layer alone.
        correlations: Between the targets of two edges of one node, which is `rho = 1 / (a + 1)`.
        is_empty: For each community, whether it has no members here.
    """

    counts: Sequence[Csr]
    shares: Sequence[Shares]
    posteriors: Csr
    correlations: Sequence[float]
    is_empty: Array

    @classmethod
    def fit(cls, counts: Sequence[Csr], memberships: Csr) -> LayerLikelihood:
        """Clumping is measured about each node's likeliest community here, so movers add none."""
        shares = [Shares.fit(table, memberships) for table in counts]
        counts = list(map(_with_hubs_capped, counts))
        own, _ = posteriors(counts, shares, memberships.sum(axis=0))
        labels = likeliest(own).clip(0)
        correlations = [_correlation(*each, labels) for each in zip(counts, shares, strict=True)]
        is_empty = memberships.T @ np.diff(own.indptr).clip(max=1) < 0.5
        return cls(counts, shares, own, correlations, is_empty)

    @cached_property
    def has_edges(self) -> Array:
        return np.any([np.diff(table.indptr) > 0 for table in self.counts], axis=0)

    @property
    def dispersion(self) -> float:
        """The design effect `1 + (m - 1) rho`: by how much clumps multiply a sum's variance.

        m is `sum(d**2) / sum(d)` for the degrees d, which is the mean degree of an edge's node.
        """
        degrees = row_sums(self.counts[0])
        n_other_edges = max(degrees @ degrees / max(degrees.sum(), 1e-9) - 1, 0)
        return float(1 + n_other_edges * max(self.correlations))

    def of_members(self, communities: Array) -> Array:
        """Each node's log likelihood as a member of the community that is given for it."""
        return self._log_likelihoods(lambda shares, nodes, to: shares.at(communities[nodes], to))

    def of_mixed(self, first: Array, second: Array, weight: float) -> Array:
        """The same for a mixed member, with this `weight` in the first community."""

        def mixed(shares: Shares, nodes: Array, to: Array) -> Array:
            in_first, in_second = shares.at(first[nodes], to), shares.at(second[nodes], to)
            return weight * in_first + (1 - weight) * in_second

        return self._log_likelihoods(mixed)

    def _log_likelihoods(self, chances: Callable[[Shares, Array, Array], Array]) -> Array:
        total = np.zeros(self.counts[0].shape[0])
        for table, shares, rho in zip(self.counts, self.shares, self.correlations, strict=True):
            nodes = entry_rows(table)
            parameters = (1 / rho - 1) * chances(shares, nodes, table.indices) + 1e-300
            terms = special.gammaln(table.data + parameters) - special.gammaln(parameters)
            total += np.bincount(nodes, terms, len(total))
        return total


def _with_hubs_capped(counts: Csr) -> Csr:
    """A hub fits no community, and with all its edges the least misfit would look like a move."""
    degrees = row_sums(counts)
    cap = _HUB * np.median(degrees[degrees > 0]) if counts.nnz else 1.0
    return rows_scaled(counts, cap / degrees.clip(cap))


def _correlation(counts: Csr, shares: Shares, labels: Array) -> float:
    """rho, by moments.

    For a node with d edges, `sum_l (x_l - d p_l)**2 / d` has the mean `v (1 + (d - 1) rho)`, where
    `v = 1 - sum_l p_l**2`.
    """
    nodes, degrees = entry_rows(counts), row_sums(counts)
    expected = degrees[nodes] * shares.at(labels[nodes], counts.indices)
    variances = (1 - shares.sums_of_squares)[labels]
    squares = np.bincount(nodes, counts.data * (counts.data - 2 * expected), len(degrees))
    squares = squares + degrees**2 * (1 - variances)
    excess = (ratio(squares, degrees) - variances)[degrees > 0].sum()
    rho = excess / max(variances @ (degrees - 1).clip(0), 1e-9)
    return float(np.clip(rho, _LEAST_CORRELATION, _MOST_CORRELATION))


def candidate_communities(likelihoods: Sequence[LayerLikelihood], homes: Array, most: int) -> Array:
    """Nodes x `most`: its home, the others by the sum of the layers' posteriors, and then -1."""
    k = len(likelihoods[0].is_empty)
    first = as_memberships(homes, k) * (len(likelihoods) + 1)
    summed = sum((each.posteriors for each in likelihoods), first).tocoo()
    order = np.argsort(-summed.data, kind="stable")
    nodes, communities = summed.row[order], summed.col[order]
    ranks, candidates = ranks_within(nodes), np.full((len(homes), most), -1)
    candidates[nodes[ranks < most], ranks[ranks < most]] = communities[ranks < most]
    return candidates
