"""Pseudo-likelihood EM (Amini and others 2013) for several layers.

Most nodes have one label in all the layers, so their log likelihoods add up. A share of them, which
is estimated, has an independent label in each. Without those, many nodes that move together would
bend the rates until they seemed to stay.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np
from scipy import optimize, special

from nac_graph._types import Array, Csr
from nac_graph.comparison.model import Layer, Shares, as_memberships, posteriors, rows_scaled

Counts = Sequence[Sequence[Csr]]  # by layer and direction, as `Layer.compress` gives them

_NEGLIGIBLE = 1e-3  # a posterior probability
_KEPT = 0.1  # of the shared label at the start, so that every block has rates in every layer
_SETTLED = 1e-3  # the mean change in a node's posterior, in total variation


@dataclass(frozen=True, eq=False)
class Labelling:
    """Posterior probabilities, as tables of nodes x communities.

    Attributes:
        shared: Given that each node has one label in all the layers.
        by_layer: Of its label in each layer, allowing that it may have an independent one there.
    """

    shared: Csr
    by_layer: Sequence[Csr]

    @classmethod
    def of(cls, labels: Array, n_layers: int) -> Labelling:
        memberships = as_memberships(labels, int(labels.max()) + 1)
        return cls(memberships, [memberships] * n_layers)

    @classmethod
    def of_proposals(cls, labels: Array, proposed: Array, k: int) -> Labelling:
        """Each layer starts close to the labels that it proposes, where it does."""
        shared = as_memberships(labels, k)
        own = (as_memberships(np.where(each < 0, labels, each), k) for each in proposed)
        return cls(shared, [_KEPT * shared + (1 - _KEPT) * each for each in own])

    @property
    def priors(self) -> Array:
        """Each community's share of the nodes, on average over the layers."""
        return _priors(self.by_layer)

    def fitted(
        self, layers: Sequence[Layer], max_rounds: int, used: Array | None = None
    ) -> Labelling:
        """Each round adds up the edges again, by the neighbours' latest memberships.

        If only some nodes are `used`, the others are labelled but have no say in any label.
        """

        def counts(by_layer: Sequence[Csr]) -> Counts:
            return [layer.compress(own) for layer, own in zip(layers, by_layer, strict=True)]

        return self._iterated(counts, max_rounds, used)

    def fitted_to(self, counts: Counts, max_rounds: int) -> Labelling:
        """With fixed counts, it is the EM of a mixture of multinomials."""
        return self._iterated(lambda by_layer: counts, max_rounds, None)

    def _iterated(
        self, counts: Callable[[Sequence[Csr]], Counts], max_rounds: int, used: Array | None
    ) -> Labelling:
        labelling, n = self, self.shared.shape[0]
        used = np.ones(n, bool) if used is None else used
        for _ in range(max_rounds):
            before = labelling.by_layer
            training = [_pruned(rows_scaled(own, used)) for own in before]
            labelling = _step(counts(training), training, used)
            pairs = zip(labelling.by_layer, before, strict=True)
            if max(abs(new - old).sum() for new, old in pairs) / 2 <= _SETTLED * n:
                break
        return labelling


def _step(counts: Counts, memberships: Sequence[Csr], used: Array) -> Labelling:
    """Fit the shares to the memberships, and give each node's posteriors under them."""
    shares = [
        [Shares.fit(table, own) for table in tables]
        for tables, own in zip(counts, memberships, strict=True)
    ]
    priors = _priors(memberships)
    shared, joint_marginals = posteriors([*chain(*counts)], [*chain(*shares)], priors)
    alone = [posteriors(*of_layer, priors) for of_layer in zip(counts, shares, strict=True)]
    log_ratios = np.sum([marginals for _, marginals in alone], axis=0) - joint_marginals
    chances_independent = special.expit(log_ratios + _log_odds_of_independence(log_ratios[used]))
    kept = rows_scaled(shared := _pruned(shared), 1 - chances_independent)
    by_layer = [_pruned(kept + rows_scaled(own, chances_independent)) for own, _ in alone]
    return Labelling(shared, by_layer)


def _priors(memberships: Sequence[Csr]) -> Array:
    sizes = np.sum([own.sum(axis=0) for own in memberships], axis=0)
    return sizes / max(sizes.sum(), 1e-300)


def _log_odds_of_independence(log_ratios: Array) -> float:
    """`logit(s)`, where s is the share of the nodes that have an independent label in each layer.

    It maximises `sum_i log(1 - s + s R_i)`. R_i is node i's marginal likelihood with independent
    labels over that with one label, and `log_ratios` are its logs.
    """

    def slope(log_odds: float) -> float:
        return float(special.expit(log_ratios + log_odds).mean() - special.expit(log_odds))

    least = -np.log(2 * len(log_ratios))  # half a node
    if slope(least) <= 0:
        return -np.inf
    return -least if slope(-least) >= 0 else float(optimize.brentq(slope, least, -least, xtol=0.01))


def _pruned(memberships: Csr) -> Csr:
    memberships = memberships.copy()
    memberships.data[memberships.data < _NEGLIGIBLE] = 0
    memberships.eliminate_zeros()
    return memberships
