"""Leading eigenvectors of a symmetric operator, by absolute eigenvalue."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse import diags_array
from scipy.sparse.linalg import ArpackError, LinearOperator, aslinearoperator, eigsh

from nac_graph._types import Array, Rng
from nac_graph.kernels.arrays import aligned_empty, multiply

Operator = Callable[[Array], Array]

DENSE_UP_TO = 100  # below this size, LAPACK on the whole operator is quicker than iterating
_FILTER_DEGREE = 5  # products between orthogonalisations, which cost more than they do
_MOST_GAIN = 2.2e5  # any more between orthogonalisations would drown small values in float32


def approximate_eigenvectors(
    apply: Operator, n: int, width: int, n_products: int, rng: Rng, *, is_gram: bool = False
) -> tuple[Array, Array]:
    """Absolute eigenvalues and vectors, by Chebyshev-filtered subspace iteration in float32.

    Vectors that stand out from the noise converge in a few products. Those inside it come back
    as mixtures, which serve clustering just as well. `is_gram` promises no negative eigenvalues.
    """
    if n <= max(DENSE_UP_TO, 2 * width):
        return _dense(apply, n, width, np.float32)
    start = rng.random(dtype=np.float32, out=aligned_empty(n, width))
    start -= np.float32(0.5)
    values, block, image, rotation = _rayleigh_ritz(apply, apply(apply(start)))
    remaining = n_products - 3
    while remaining > 0:
        bound = max(float(values[-1]), 2 * float(values[0]) / _MOST_GAIN, 1e-20)
        centre = bound / 2 if is_gram else 0.0
        most = _safe_degree((float(values[0]) - centre) / (bound - centre))
        degree = min(remaining, most, _FILTER_DEGREE // (2 if is_gram else 1))
        block, image = multiply(block, rotation), multiply(image, rotation)
        block = _chebyshev(apply, block, image, degree, centre, bound - centre)
        values, block, image, rotation = _rayleigh_ritz(apply, block)
        remaining -= degree
    return values, multiply(block, rotation)


def _safe_degree(top: float) -> int:
    """The highest degree whose Chebyshev polynomial stays within the gain at `top`."""
    return max(int(np.arccosh(_MOST_GAIN) / np.arccosh(max(top, 1.001))), 1)


def _chebyshev(
    apply: Operator, block: Array, image: Array, degree: int, centre: float, radius: float
) -> Array:
    """Damp the eigenvalues within `radius` of `centre`. `image` is `apply(block)`, and is spent."""
    previous, current = block, image
    if centre:
        current -= np.float32(centre) * block
    current *= np.float32(1 / radius)
    for _ in range(degree - 1):
        following = apply(current)
        if centre:
            following -= np.float32(centre) * current
        following *= np.float32(2 / radius)
        following -= previous
        previous, current = current, following
    return current


def _rayleigh_ritz(apply: Operator, block: Array) -> tuple[Array, Array, Array, Array]:
    """The Ritz values, an orthonormal basis, its image, and the rotation to the Ritz vectors.

    The vectors are those of the squared operator, which orders them by absolute value.
    """
    for _ in range(2):
        gram = (block.T @ block).astype(np.float64)
        scale = 1 / np.sqrt(np.maximum(np.diag(gram), 1e-30))
        spread, axes = np.linalg.eigh(gram * scale * scale[:, None])
        whitening = scale[:, None] * axes / np.sqrt(np.maximum(spread, 1e-6))
        block = multiply(block, whitening)
        if spread[0] > 1e-3:  # otherwise rounding has spoilt it, and a second pass repairs that
            break
    image = apply(block)
    squares, rotation = np.linalg.eigh((image.T @ image).astype(np.float64))
    return np.sqrt(np.maximum(squares[::-1], 0)), block, image, rotation[:, ::-1]


def exact_eigenvectors(
    apply: Operator, n: int, count: int, rng: Rng, *, tolerance: float = 1e-6
) -> tuple[Array, Array]:
    """Absolute eigenvalues and vectors, by ARPACK in float64."""
    if n <= max(DENSE_UP_TO, 3 * count):
        return _dense(apply, n, count, np.float64)
    operator = LinearOperator((n, n), lambda x: apply(x.reshape(n, 1)), dtype=np.float64)
    try:
        values, vectors = seeded_eigsh(operator, count, rng, tol=tolerance)
    except ArpackError:  # many equal eigenvalues, as in stars and disjoint pairs
        return approximate_eigenvectors(lambda x: apply(x).astype(np.float32), n, count, 60, rng)
    return _largest(values, vectors, count)


def seeded_eigsh(operator: Any, count: int, rng: Rng, **options: Any) -> Any:
    """`eigsh`, with one answer for one seed."""
    start = rng.standard_normal(operator.shape[0])
    if "rng" in inspect.signature(eigsh).parameters:
        return eigsh(operator, count, v0=start, rng=rng, **options)
    # Before scipy 1.17, ties make ARPACK restart from an unseeded vector, so they are broken.
    nudges = np.linspace(0, 1e-9 * np.abs(operator @ start).max(), len(start))
    nudged = aslinearoperator(operator) + aslinearoperator(diags_array(nudges))
    return eigsh(nudged, count, v0=start, **options)


def _dense(apply: Operator, n: int, count: int, dtype: type) -> tuple[Array, Array]:
    values, vectors = np.linalg.eigh(apply(np.eye(n, dtype=dtype)).astype(np.float64))
    return _largest(values, vectors.astype(dtype), count)


def _largest(values: Array, vectors: Array, count: int) -> tuple[Array, Array]:
    order = np.argsort(-np.abs(values), kind="stable")[:count]
    return np.abs(values[order]), vectors[:, order]
