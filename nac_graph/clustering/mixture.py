"""EM for a mixture of rows, whatever their likelihood is."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy import special

from nac_graph._types import Array
from nac_graph.clustering.refinement import SETTLED_SHARE


@dataclass(frozen=True, eq=False)
class MixtureFit:
    """Labels, with the round of EM that judged them.

    Attributes:
        scores: Rows x clusters: log likelihoods, up to a term for each row.
        evidence: The log likelihood of the whole mixture.
    """

    labels: Array
    scores: Array
    evidence: float


class Mixture(ABC):
    """Rows that fall in clusters. Fits of one mixture can be compared by their evidence."""

    @abstractmethod
    def scores(self, memberships: Array) -> tuple[Array, float]:
        """Each row's log likelihood in each cluster, less a part whose total is given apart."""

    def fit(self, labels: Array, k: int, max_rounds: int) -> MixtureFit:
        """Run soft EM. It stops before a round that would empty a cluster, so `k` are left."""
        memberships = np.eye(k)[labels]
        for _ in range(max_rounds):
            scores, shared = self.scores(memberships)
            joint = with_priors(scores, memberships)
            memberships = special.softmax(joint, axis=1)
            updated = memberships.argmax(axis=1).astype(np.int32)
            if np.bincount(updated, minlength=k).min() == 0:
                break
            moved, labels = np.count_nonzero(updated != labels), updated
            if moved <= SETTLED_SHARE * len(labels):
                break
        return MixtureFit(labels, scores, shared + float(special.logsumexp(joint, axis=1).sum()))


def with_priors(scores: Array, memberships: Array) -> Array:
    """Log likelihoods plus the log of each cluster's share of the rows."""
    return scores + np.log(memberships.mean(axis=0) + 1e-12)
