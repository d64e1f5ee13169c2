"""The permutation test that an attribute is independent of where the rows' counts go."""

import numpy as np

from nac_graph._types import Array, Csr, Rng
from nac_graph.kernels import ratio

_ENOUGH_EXCEEDING = 30


def permutation_pvalue(
    scores: Array, columns: Csr, batches: Array, n_permutations: int, rng: Rng
) -> float:
    """The statistic is `sum_c |sum_i x_ic u_i|**2 / sum_i x_ic**2`, for the `columns` x.

    u are the rows' `scores` at unit length, and centred. So a level does not stand out for having
    rows that are only larger, or noisier. Rows are permuted within their batches. Sampling stops
    early once the p-value is plainly large, which keeps it valid (Besag and Clifford 1991).
    """
    directions = ratio(scores, np.linalg.norm(scores, axis=1, keepdims=True))
    directions -= directions.mean(axis=0)
    order = np.argsort(batches, kind="stable")
    norms = np.sqrt((columns**2).sum(axis=0))
    projection = (columns[order] * ratio(norms > 0, norms)).T.tocsr()
    observed, n_exceeding = np.square(projection @ directions[order]).sum(), 0
    for n_drawn in range(1, n_permutations + 1):
        shuffled = directions[np.argsort(batches + rng.random(len(batches)))]
        n_exceeding += np.square(projection @ shuffled).sum() >= observed * (1 - 1e-9)
        if n_exceeding == _ENOUGH_EXCEEDING:
            return _ENOUGH_EXCEEDING / n_drawn
    return float((n_exceeding + 1) / (n_permutations + 1))
