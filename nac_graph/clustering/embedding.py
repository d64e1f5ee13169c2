"""Spectral embeddings of graphs, with degrees normalised away."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from nac_graph._types import Array, Rng
from nac_graph.clustering.eigen import Operator, approximate_eigenvectors, exact_eigenvectors
from nac_graph.data import DataMatrix, PairFactors
from nac_graph.kernels import product, scaled, with_values
from nac_graph.kernels.products import repeated_product

PAPER_REGULARISATION = 0.25  # the paper's tau
# The share of the mean degree or variance that is added to each, so that sparse corners do not
# dominate a normalised matrix.
REGULARISATION = 0.5
_NOISE_MARGIN = 1.1  # the noise reaches a little above the last squared singular value
_NOISE_WEIGHT = 0.02  # noise keeps this much, so that data without clusters can be divided


@dataclass(frozen=True, eq=False)
class Embedding:
    """Coordinates for each item, most important first, and the absolute eigenvalue of each.

    If it has `weights`, they say how precise each item is, and degrees are already divided out.
    """

    values: Array
    vectors: Array
    weights: Array | None = None

    def prominence(self, k: int) -> float:
        """The `k`th eigenvalue over the smallest one computed."""
        return float(self.values[k - 1] / max(self.values[-1], 1e-20))


def paper_embedding(data: DataMatrix, count: int, rng: Rng) -> Embedding:
    """Zhang and Amini's: the eigenvectors of `D**-0.5 (A + tau mean(d) / n) D**-0.5`, precisely.

    d are the degrees of the n nodes, and D has the row sums of the regularised matrix.
    """
    matrix = with_values(data.matrix, data.matrix.data.astype(np.float64))
    n_cells = np.prod(matrix.shape, dtype=float)
    extra = PAPER_REGULARISATION * max(data.row_totals.sum(), 1) / n_cells
    left = (data.row_totals + extra * matrix.shape[1])[:, None] ** -0.5
    right = (data.column_totals + extra * matrix.shape[0])[:, None] ** -0.5

    def forward(block: Array) -> Array:
        inner = right * block
        return left * (matrix @ inner + extra * inner.sum(axis=0))

    def backward(block: Array) -> Array:
        inner = left * block
        return right * (matrix.T @ inner + extra * inner.sum(axis=0))

    operator = _item_operator(data, forward, backward)
    return Embedding(*exact_eigenvectors(operator, data.n_items, count, rng))


def degree_embedding(data: DataMatrix, width: int, n_products: int, rng: Rng) -> Embedding:
    """The approximate eigenvectors of `S A S`, where `S = diag(d + tau mean(d))**-0.5`."""
    if data.pair_factors is not None:
        return _residual_embedding(data, data.pair_factors, width, n_products, rng)
    left = regularised_scale(data.row_totals)
    right = left if data.is_symmetric else regularised_scale(data.column_totals)
    return normalised_embedding(data, (left, right), width, n_products, rng)


def _residual_embedding(
    data: DataMatrix, factors: PairFactors, width: int, n_products: int, rng: Rng
) -> Embedding:
    """The same for a graph with covariates, whose factors are F.

    A becomes `W = A / sqrt(F)`, whose entries vary alike as Pearson residuals do. What one
    community would give it, `theta theta' sqrt(F)`, is replaced by what it would give without
    covariates.
    """
    root = factors.square_root
    scaled_data = DataMatrix(root.divide(data.matrix), data.kind)
    sent, received = (
        totals.astype(np.float32)[:, None]
        for totals in (scaled_data.row_totals, scaled_data.column_totals)
    )
    sending, receiving = root.directed_propensities(sent, received)
    left, right = (regularised_scale(totals[:, 0])[:, None] for totals in (sent, received))
    normalised = scaled(scaled_data.matrix, left[:, 0], right[:, 0])
    trivial = [left * sent / sent.sum() ** 0.5, right * received / sent.sum() ** 0.5]
    null = [left * sending, right * receiving]

    def operator(times: Operator, factors: PairFactors, here: int) -> Operator:
        def apply(block: Array) -> Array:
            image = times(block)
            image -= null[here] * factors.times(null[1 - here] * block)
            image += trivial[here] * (trivial[1 - here].T @ block)
            return image

        return apply

    forward = operator(repeated_product(normalised), root, 0)
    backward = operator(partial(product, normalised, transposed=True), root.transposed(), 1)
    return approximate_embedding(data, forward, backward, width, n_products, rng)


def normalised_embedding(
    data: DataMatrix, scales: tuple[Array, Array], width: int, n_products: int, rng: Rng
) -> Embedding:
    """The same with given scales for the rows and the columns."""
    normalised = scaled(data.matrix, *scales)
    forward = repeated_product(normalised)
    backward = partial(product, normalised, transposed=True)
    return approximate_embedding(data, forward, backward, width, n_products, rng)


def approximate_embedding(
    data: DataMatrix, forward: Operator, backward: Operator, width: int, n_products: int, rng: Rng
) -> Embedding:
    """Leading eigenvectors or singular vectors, from products with a matrix and its transpose."""
    operator = _item_operator(data, forward, backward)
    is_gram = not data.is_symmetric
    n_products = n_products // 2 + 1 if is_gram else n_products
    n = data.n_items
    values, vectors = approximate_eigenvectors(operator, n, width, n_products, rng, is_gram=is_gram)
    return Embedding(np.sqrt(values) if is_gram else values, vectors)


def signal_strengths(variances: Array, noise: float) -> Array:
    """The root of what each squared singular value has beyond the `noise`."""
    return np.sqrt(np.maximum(variances - _NOISE_MARGIN * noise, _NOISE_WEIGHT * noise))


def regularised_scale(totals: Array) -> Array:
    return ((totals + REGULARISATION * max(totals.mean(), 1e-9)) ** -0.5).astype(np.float32)


def _item_operator(data: DataMatrix, forward: Operator, backward: Operator) -> Operator:
    """A symmetric operator on the items, from products with a matrix and with its transpose."""
    if data.is_symmetric:
        return forward
    if data.is_directed:
        return lambda block: (forward(backward(block)) + backward(forward(block))) / 2
    if data.by_column:
        return lambda block: backward(forward(block))
    return lambda block: forward(backward(block))


def unit_rows(points: Array) -> Array:
    """Rows of length one, laid out so that k-means need not copy them."""
    coordinates = np.array(points.T, np.float32, order="C")
    coordinates /= np.sqrt(np.einsum("ij,ij->j", coordinates, coordinates)) + np.float32(1e-20)
    return coordinates.T
