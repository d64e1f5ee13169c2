"""The share of the held-out structure that each attribute explains.

The structure is that of `fit_tests/explained.py`, with a regression in the place of the
communities' means. Along pattern p, let `between_p` be the fall in the sum of squares of the rows'
scores when they are predicted from the attribute, and `within_p` the covariance of the residuals of
their two half-scores. Then

    explained = sum_p c_p between_p / sum_p c_p (between_p + within_p)

where `c_p` is the pattern's strength. Each attribute is judged on the rows where it is known.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from nac_graph._types import Array
from nac_graph.data import Covariate, DataMatrix
from nac_graph.fit_tests.hypothesis import USUAL_LEVEL
from nac_graph.fit_tests.split_half import CLEAR_FROM, n_patterns
from nac_graph.ranking.permutation import permutation_pvalue
from nac_graph.ranking.regression import Term, residuals
from nac_graph.ranking.scores import HeldOutScores
from nac_graph.runtime.seeds import Seeds

FEWEST_ROWS = 10  # with a known value
_PENALTIES = 0.1, 1.0, 10.0, 100.0  # from which leave-one-out error chooses
_MATTERS = 0.05  # a share
_FEWEST_PERMUTATIONS = 999


class Ranking(NamedTuple):
    """The arrays have an entry for each attribute, which is NaN if it could not be measured."""

    explained: Array
    beyond_others: Array
    pvalues: Array
    by_communities: float | None
    n_permutations: int


@dataclass(frozen=True, eq=False)
class _Structure:
    scores: HeldOutScores
    strengths: Array  # c
    is_clear: bool  # whether it stands out of the noise

    @classmethod
    def of(cls, scores: HeldOutScores, communities: Term) -> Self:
        products = scores.weights[:, None] * scores.values[:, 0] * scores.values[:, 1]
        between, within = _sums_of_squares(scores, [communities])
        strengths = np.maximum(between + within, products.sum(axis=0)).clip(0)
        # The patterns come in order of strength, so the first may show what their sum hides.
        signals, noises = products.sum(axis=0).cumsum(), np.square(products).sum(axis=0).cumsum()
        is_clear = (signals > CLEAR_FROM * np.sqrt(noises))[[0, -1]].any()
        return cls(scores, strengths, bool(is_clear or communities.columns.shape[1] > 1))

    def share(self, terms: Sequence[Term], is_known: Array) -> float:
        """On the rows of the data that are marked. It is negative for a harmful regression."""
        if (is_known := is_known[self.scores.rows]).sum() < FEWEST_ROWS:
            return np.nan
        between, within = _sums_of_squares(self.scores.take(is_known), terms) @ self.strengths
        return float(between / (between + within)) if between + within > 0 else np.nan

    def tuned(self, term: Term, is_known: Array) -> Term:
        """With the penalty that predicts best."""
        candidates = [term._replace(penalty=penalty) for penalty in _PENALTIES]
        return max(candidates, key=lambda each: self.share([each], is_known))


def _sums_of_squares(scores: HeldOutScores, terms: Sequence[Term]) -> Array:
    """`between` and `within`, for each pattern."""
    about_mean, left = residuals(scores, []), residuals(scores, terms)
    by_row = about_mean[:, 2] ** 2 - left[:, 2] ** 2, left[:, 0] * left[:, 1]
    return np.array([scores.weights @ terms for terms in by_row])


def rank(
    data: DataMatrix, attributes: Sequence[Covariate], known: Array, labels: Array, seeds: Seeds
) -> Ranking:
    """`known` is attributes x rows, and `labels` are the tree's communities."""
    n_permutations = max(_FEWEST_PERMUTATIONS, 40 * len(attributes))  # so Bonferroni can be met
    explained, beyond, pvalues = np.full((3, len(attributes)), np.nan)
    scores = HeldOutScores.of(data, n_patterns(data, labels), seeds)
    if len(scores.rows) < FEWEST_ROWS:
        return Ranking(explained, beyond, pvalues, None, n_permutations)
    communities, everyone = Term.of(Covariate(labels)), np.ones(len(labels), bool)
    structure = _Structure.of(scores, communities)
    terms = [
        structure.tuned(Term.of(each), rows) for each, rows in zip(attributes, known, strict=True)
    ]
    measured = np.flatnonzero(known[:, scores.rows].sum(axis=1) >= FEWEST_ROWS).tolist()
    for at in measured:
        explained[at] = structure.share([terms[at]], known[at])
        rows, _, values = scores.take(known[at, scores.rows])
        along = values[:, 2] * np.sqrt(structure.strengths)
        null = data.row_batches[rows], n_permutations, seeds.rng("permutations")
        pvalues[at] = permutation_pvalue(along, terms[at].columns[rows], *null)
    if not structure.is_clear:  # a share of noise means nothing
        explained = np.where(pvalues > USUAL_LEVEL, 0.0, np.nan)
        return Ranking(explained, explained.copy(), pvalues, None, n_permutations)
    for at in measured:
        others = [other for other in measured if other != at and pvalues[other] <= USUAL_LEVEL]
        # Where an attribute that matters is unknown, any correlate of it would seem to add a lot.
        is_known = known[[at, *(n for n in others if explained[n] >= _MATTERS)]].min(axis=0)
        without = [terms[other] for other in others]
        beyond[at] = structure.share([*without, terms[at]], is_known)
        beyond[at] -= structure.share(without, is_known)
    by_communities = structure.share([structure.tuned(communities, everyone)], everyone)
    is_measured = labels.any() and not np.isnan(by_communities)
    by_tree = float(np.clip(by_communities, 0, 1)) if is_measured else None
    return Ranking(explained.clip(0, 1), beyond.clip(0, 1), pvalues, by_tree, n_permutations)
