"""Spectral embeddings of graphs, with degrees normalised away."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from nac_graph._types import Array, Rng
from nac_graph.clustering.eigen import Operator, exact_eigenvectors, rough_eigenvectors
from nac_graph.inputs.view import View
from nac_graph.kernels.sparse import product, scaled, with_values
from nac_graph.kernels.tiles import repeated_product

PAPER_REGULARISATION = 0.25  # the paper's tau
_REGULARISATION = 0.5  # of the mean degree, added to each so that sparse corners do not dominate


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


def paper_embedding(view: View, count: int, rng: Rng) -> Embedding:
    """The paper's: add `tau * mean degree / n` to every entry, normalise, and solve precisely."""
    matrix = with_values(view.matrix, view.matrix.data.astype(np.float64))
    n_cells = np.prod(matrix.shape, dtype=float)
    extra = PAPER_REGULARISATION * max(view.row_totals.sum(), 1) / n_cells
    left = (view.row_totals + extra * matrix.shape[1])[:, None] ** -0.5
    right = (view.column_totals + extra * matrix.shape[0])[:, None] ** -0.5

    def forward(block: Array) -> Array:
        inner = right * block
        return left * (matrix @ inner + extra * inner.sum(axis=0))

    def backward(block: Array) -> Array:
        inner = left * block
        return right * (matrix.T @ inner + extra * inner.sum(axis=0))

    operator = item_operator(view, forward, backward)
    return Embedding(*exact_eigenvectors(operator, view.n_items, count, rng))


def degree_embedding(view: View, width: int, n_products: int, rng: Rng) -> Embedding:
    """A rough embedding of the matrix normalised by regularised degrees."""
    left = regularised_scale(view.row_totals)
    right = left if view.is_symmetric else regularised_scale(view.column_totals)
    return normalised_embedding(view, (left, right), width, n_products, rng)


def normalised_embedding(
    view: View, scales: tuple[Array, Array], width: int, n_products: int, rng: Rng
) -> Embedding:
    """The same with given scales for the rows and the columns."""
    normalised = scaled(view.matrix, *scales)
    forward = repeated_product(normalised) if view.is_square else partial(product, normalised)
    operator = item_operator(view, forward, partial(product, normalised, transposed=True))
    return solve_roughly(view, operator, width, n_products, rng)


def solve_roughly(
    view: View, operator: Operator, width: int, n_products: int, rng: Rng
) -> Embedding:
    """Run the block eigensolver on what `item_operator` made."""
    is_gram = not view.is_symmetric
    n_products = n_products // 2 + 1 if is_gram else n_products
    n = view.n_items
    values, vectors = rough_eigenvectors(operator, n, width, n_products, rng, is_gram=is_gram)
    return Embedding(np.sqrt(values) if is_gram else values, vectors)


def regularised_scale(totals: Array) -> Array:
    return ((totals + _REGULARISATION * max(totals.mean(), 1e-9)) ** -0.5).astype(np.float32)


def item_operator(view: View, forward: Operator, backward: Operator) -> Operator:
    """A symmetric operator on the items, from products with a matrix and with its transpose."""
    if view.is_symmetric:
        return forward
    if view.is_directed:
        return lambda block: (forward(backward(block)) + backward(forward(block))) / 2
    if view.by_column:
        return lambda block: backward(forward(block))
    return lambda block: forward(backward(block))


def unit_rows(points: Array) -> Array:
    """Rows of length one, laid out so that k-means need not copy them."""
    coordinates = np.array(points.T, np.float32, order="C")
    coordinates /= np.sqrt(np.einsum("ij,ij->j", coordinates, coordinates)) + np.float32(1e-20)
    return coordinates.T
