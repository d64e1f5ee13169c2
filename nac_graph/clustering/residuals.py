"""Embedding a count matrix by its clipped Pearson residuals, without making it dense.

The residual of a zero cell depends only on its mean, which is a row total times a column share. It
is therefore nearly of low rank, and the whole matrix is that plus a sparse correction.
"""

import numpy as np

from nac_graph._types import Array, Rng
from nac_graph.clustering.embedding import Embedding, item_operator, solve_roughly
from nac_graph.fitting.null_model import null_model
from nac_graph.inputs.view import View
from nac_graph.kernels.sparse import product, row_slices, with_values

_N_LEVELS = 12  # Chebyshev nodes in the log of a row's total, of which a residual is smooth


def residual_embedding(view: View, width: int, n_products: int, rng: Rng) -> Embedding:
    """Leading singular vectors of `(x - m) / sqrt(m + a m**2)`, clipped."""
    matrix = view.matrix
    totals, shares, dispersion = (np.asarray(part, np.float32) for part in null_model(view))
    limit = np.float32(np.sqrt(min(matrix.shape)))
    values = np.empty(matrix.nnz, np.float32)
    for rows, entries in row_slices(matrix):
        means = shares.take(matrix.indices[entries])
        means *= np.repeat(totals[rows], np.diff(matrix.indptr[rows.start : rows.stop + 1]))
        spread = np.sqrt(means * (1 + dispersion * means))
        values[entries] = np.clip((matrix.data[entries] - means) / spread, -limit, limit)
        values[entries] += np.minimum(means / spread, limit)
    correction = with_values(matrix, values)
    levels, blend = interpolation(totals)
    means = shares[:, None] * levels
    at_zero = -np.minimum(np.sqrt(means / (1 + dispersion * means)), limit)

    def forward(block: Array) -> Array:
        return product(correction, block) + blend @ (at_zero.T @ block)

    def backward(block: Array) -> Array:
        return product(correction, block, transposed=True) + at_zero @ (blend.T @ block)

    solved = solve_roughly(view, item_operator(view, forward, backward), width, n_products, rng)
    # A pattern shows in an item's residuals in proportion to the root of its information.
    squares = at_zero * at_zero
    information = squares @ blend.sum(axis=0) if view.by_column else blend @ squares.sum(axis=0)
    information = np.maximum(information, 1e-9)
    weights = information / (information + information.mean())
    return Embedding(solved.values, solved.vectors / np.sqrt(information)[:, None], weights)


def interpolation(totals: Array, ends: Array | None = None) -> tuple[Array, Array]:
    """A few row totals, and weights that interpolate any smooth function of a total from them.

    They span the `ends`, by default the least and the largest, and reach no further.
    """
    logs = np.log(np.maximum(totals, 1e-3), dtype=np.float64)
    span = logs if ends is None else np.log(np.maximum(ends, 1e-3), dtype=np.float64)
    middle, reach = (span.max() + span.min()) / 2, max(float(np.ptp(span)) / 2, 1e-3)
    chebyshev = np.polynomial.chebyshev
    nodes = chebyshev.chebpts1(_N_LEVELS)
    basis = chebyshev.chebvander(np.clip((logs - middle) / reach, -1, 1), _N_LEVELS - 1)
    blend = np.einsum("ij,jk", basis, np.linalg.inv(chebyshev.chebvander(nodes, _N_LEVELS - 1)))
    return np.exp(middle + reach * nodes).astype(np.float32), blend.astype(np.float32)
