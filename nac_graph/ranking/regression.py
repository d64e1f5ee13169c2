"""Ridge regression of held-out scores on attributes, judged by leave-one-out residuals.

A row is predicted from the others alone, so an attribute gains nothing by having many levels.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from scipy import linalg, sparse

from nac_graph._types import Array, Csr
from nac_graph.data import Covariate
from nac_graph.fitting.trends import spline_basis
from nac_graph.ranking.scores import HeldOutScores

_MOST_LEVELS = 500  # the rarest of any more are left to the intercept
_NO_PENALTY = 1e-9


class Term(NamedTuple):
    """One attribute in a regression. The `penalty` on a coefficient is worth that many rows."""

    columns: Csr  # a row for each row of the data
    penalty: float = 1.0

    @classmethod
    def of(cls, covariate: Covariate) -> Self:
        """An indicator for each level that repeats, or a natural cubic spline of a number."""
        levels, counts = covariate.levels, np.bincount(covariate.levels)
        if covariate.means is not None:
            return cls(sparse.csr_array(spline_basis(covariate.means, counts)[levels]))
        used = np.argsort(-counts, kind="stable")[: min(np.count_nonzero(counts > 1), _MOST_LEVELS)]
        indicators = sparse.csr_array((np.ones(len(levels)), (np.arange(len(levels)), levels)))
        return cls(indicators[:, used])


def residuals(scores: HeldOutScores, terms: Sequence[Term]) -> Array:
    """`(y_i - fitted_i) / (1 - h_i)` for the leverages h, in the shape of `scores.values`."""
    n_rows = len(scores.rows)
    intercept = Term(sparse.csr_array(np.ones((n_rows, 1))), _NO_PENALTY)
    terms = [intercept, *(term._replace(columns=term.columns[scores.rows]) for term in terms)]
    design = sparse.hstack([term.columns for term in terms], "csr")
    penalties = np.concatenate([np.full(term.columns.shape[1], term.penalty) for term in terms])
    weighted, responses = design * scores.weights[:, None], scores.values.reshape(n_rows, -1)
    inverse = linalg.inv((weighted.T @ design).toarray() + np.diag(penalties))
    leverages = (weighted * (design @ inverse)).sum(axis=1)
    fitted = design @ (inverse @ (weighted.T @ responses))
    return ((responses - fitted) / (1 - leverages).clip(1e-9)[:, None]).reshape(scores.values.shape)
