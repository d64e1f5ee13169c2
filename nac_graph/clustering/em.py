"""EM for a mixture of rows, whatever their likelihood is."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from nac_graph._types import Array


@dataclass(frozen=True, eq=False)
class Round:
    """What a round of EM made of the rows. The tables are rows x clusters."""

    labels: Array
    memberships: Array
    scores: Array  # log likelihoods, up to a term for each row
    shared: float  # the total of those terms
    log_priors: Array  # the log of each cluster's share of the rows, before the round

    @property
    def evidence(self) -> float:
        """The log likelihood of the whole mixture, by which its fits can be compared."""
        return self.shared + float(special.logsumexp(self.scores + self.log_priors, axis=1).sum())


class Mixture:
    """Rows that fall in clusters. A subclass says how likely each row is in each."""

    settled_share = 0.002  # of the rows; a few on the borders may change sides for ever

    def scores(self, memberships: Array) -> tuple[Array, float]:
        """Fit the clusters to these memberships, and give `Round.scores` and `Round.shared`."""
        raise NotImplementedError

    def memberships(self, labels: Array, k: int) -> Array:
        return np.eye(k)[labels]

    def posterior(self, scores: Array, memberships: Array, is_last: bool) -> tuple[Array, ...]:
        """The labels, the new memberships, which a last round need not give, and the log priors."""
        log_priors = np.log(memberships.mean(axis=0) + 1e-12)
        updated = special.softmax(scores + log_priors, axis=1)
        return updated.argmax(axis=1).astype(np.int32), updated, log_priors

    def step(self, memberships: Array, *, is_last: bool = False) -> Round:
        scores, shared = self.scores(memberships)
        labels, updated, log_priors = self.posterior(scores, memberships, is_last)
        return Round(labels, updated, scores, shared, log_priors)

    def iterate(self, memberships: Array, n_rounds: int) -> Round:
        """The last of a set number of rounds."""
        for _ in range(n_rounds - 1):
            memberships = self.step(memberships).memberships
        return self.step(memberships)

    def fit(self, labels: Array, k: int, max_rounds: int) -> Round:
        """Improve labels until they settle, or until a round would leave fewer than `k`."""
        memberships = self.memberships(labels, k)
        for rounds_left in reversed(range(max_rounds)):
            latest = self.step(memberships, is_last=not rounds_left)
            if np.bincount(latest.labels, minlength=k).min() == 0:
                return replace(latest, labels=labels)
            if np.count_nonzero(latest.labels != labels) <= self.settled_share * len(labels):
                break
            labels, memberships = latest.labels, latest.memberships
        return latest
