"""Network and edge cross-validation, with a Poisson loss so that both stay sparse.

The loss over held-out pairs is a sum over held-out edges, less a total of the fitted rates that has
a closed form. No pair without an edge is ever visited.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from nac_graph._types import Array, Csr, Rng
from nac_graph.clustering.effort import FOR_ROWS
from nac_graph.clustering.eigen import exact_eigenvectors
from nac_graph.clustering.embedding import unit_rows
from nac_graph.clustering.kmeans import kmeans
from nac_graph.fitting.block_model import block_sums
from nac_graph.fitting.edges import BlockRates
from nac_graph.inputs.problem import Problem
from nac_graph.kernels.arrays import ratio
from nac_graph.kernels.sparse import entry_rows, row_sums, with_values
from nac_graph.runtime.seeds import Seeds

N_ROUNDS = 3
_HELD_OUT_SHARE = 0.1
_N_BUNDLES = 300  # pairs are held out a pair of random node bundles at a time
_SMALLEST_RATE = 1e-8


def ncv_losses(problem: Problem, ks: Array, seeds: Seeds, fold: int) -> Array:
    """Chen and Lei (2018): fit on the rows outside a fold, and score the pairs inside it."""
    matrix, rng = problem.matrix.astype(np.float64), seeds.rng("fit", fold)
    inside = seeds.rng("folds").permutation(problem.n_rows) % N_ROUNDS == fold
    seen = matrix[np.flatnonzero(~inside)]
    vectors = exact_eigenvectors(
        lambda block: seen.T @ (seen @ block), problem.n_rows, int(ks[-1]), rng, tolerance=1e-3
    )[1]
    bundles, is_held_out = inside.astype(np.int64), np.array([[False, False], [False, True]])
    training, held_out = _divide(matrix, bundles, is_held_out)
    losses = []
    for k in ks:
        theta = np.linalg.norm(vectors[:, :k], axis=1)
        labels = _spherical_kmeans(vectors, k, rng)
        losses.append(_loss(training, held_out, labels, k, theta, bundles, is_held_out))
    return np.array(losses)


def ecv_losses(problem: Problem, ks: Array, seeds: Seeds, repeat: int) -> Array:
    """Li, Levina and Zhu (2020): hide a tenth of the pairs, and complete the matrix at rank K."""
    matrix, rng = problem.matrix.astype(np.float64), seeds.rng("fit", repeat)
    bundles = rng.permutation(problem.n_rows) % _N_BUNDLES
    upper = np.triu(rng.random((_N_BUNDLES, _N_BUNDLES)) < _HELD_OUT_SHARE)
    is_held_out = upper | upper.T
    training, held_out = _divide(matrix, bundles, is_held_out)
    vectors = exact_eigenvectors(
        lambda block: training @ block, problem.n_rows, int(ks[-1]), rng, tolerance=1e-3
    )[1]
    theta = row_sums(training)
    return np.array(
        [
            _loss(
                training,
                held_out,
                _spherical_kmeans(vectors, k, rng),
                k,
                theta,
                bundles,
                is_held_out,
            )
            for k in ks
        ]
    )


def _spherical_kmeans(vectors: Array, k: int, rng: Rng) -> Array:
    return kmeans(unit_rows(vectors[:, :k]), int(k), FOR_ROWS.kmeans, rng)


def _divide(matrix: Csr, bundles: Array, is_held_out: Array) -> tuple[Csr, Csr]:
    hidden = is_held_out[bundles[entry_rows(matrix)], bundles[matrix.indices]]
    return with_values(matrix, matrix.data * ~hidden), with_values(matrix, matrix.data * hidden)


def _loss(
    training: Csr,
    held_out: Csr,
    labels: Array,
    k: int,
    theta: Array,
    bundles: Array,
    is_held_out: Array,
) -> float:
    """Minus the Poisson log likelihood of the held-out pairs, under rates fitted to the others."""
    mass = sparse.coo_array((theta, (bundles, labels)), shape=(len(is_held_out), k)).toarray()

    def pair_mass(mask: Array) -> Array:
        loops = np.bincount(labels, theta**2 * np.diag(mask)[bundles], k)
        return mass.T @ mask @ mass - np.diag(loops)

    connectivity = ratio(block_sums(training, labels, labels, (k, k)), pair_mass(~is_held_out))
    rates = BlockRates.square(connectivity, labels, theta).at(
        entry_rows(held_out), held_out.indices
    )
    expected = (connectivity * pair_mass(is_held_out)).sum()
    return float(expected - held_out.data @ np.log(np.maximum(rates, _SMALLEST_RATE))) / 2
