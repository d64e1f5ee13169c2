"""Network and edge cross-validation, with a Poisson loss so that both stay sparse.

The loss over held-out pairs is a sum over held-out edges, less a total of the fitted rates that has
a closed form. No pair without an edge is ever visited.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from nac_graph._types import Array, Csr, Rng
from nac_graph.clustering.base import FOR_ROWS
from nac_graph.clustering.eigen import exact_eigenvectors
from nac_graph.clustering.embedding import unit_rows
from nac_graph.clustering.kmeans import kmeans
from nac_graph.fit_tests.method import Score
from nac_graph.fitting.block_model import block_sums
from nac_graph.fitting.edges import BlockRates
from nac_graph.inputs.problem import Problem
from nac_graph.kernels.arrays import ratio
from nac_graph.kernels.sparse import entry_rows, row_sums, with_values
from nac_graph.runtime.seeds import Seeds

_SMALLEST_RATE = 1e-8  # so that an edge where none was expected has a finite loss


class _CrossValidation(Score):
    """The K of least loss on held-out pairs."""

    _N_ROUNDS = 3  # each solves for eigenvectors of its own

    def choose(self, ks: range) -> tuple[int, Array]:
        tasks = [(ks, self.seeds.child(self.name), number) for number in range(self._N_ROUNDS)]
        losses = self.workers.map(self.losses, self.problem, tasks, "Cross-validation")
        scores = np.mean(list(losses), axis=0)
        return ks[int(scores.argmin())], scores

    @classmethod
    def losses(cls, problem: Problem, ks: range, seeds: Seeds, number: int) -> list[float]:
        """The loss at each K in one round."""
        raise NotImplementedError


class Ncv(_CrossValidation):
    """Fit on the rows outside a fold, and score the pairs inside it."""

    name, axis_label = "ncv", "NCV loss (lower is better)"
    words = "network cross-validation (Chen and Lei, 2018) with a Poisson loss"

    @classmethod
    def losses(cls, problem: Problem, ks: range, seeds: Seeds, number: int) -> list[float]:
        matrix, rng = problem.matrix.astype(np.float64), seeds.rng("fit", number)
        inside = seeds.rng("folds").permutation(problem.n_rows) % cls._N_ROUNDS == number
        seen = matrix[np.flatnonzero(~inside)]
        vectors = exact_eigenvectors(
            lambda block: seen.T @ (seen @ block), problem.n_rows, ks[-1], rng, tolerance=1e-3
        )[1]
        pairs = inside.astype(np.int64), np.array([[False, False], [False, True]])
        parts, losses = _divide(matrix, *pairs), []
        for k in ks:
            theta = np.linalg.norm(vectors[:, :k], axis=1)
            losses.append(_loss(*parts, _spherical_kmeans(vectors, k, rng), k, theta, *pairs))
        return losses


class Ecv(_CrossValidation):
    """Hide some of the pairs, and complete the matrix at rank K."""

    name, axis_label = "ecv", "ECV loss (lower is better)"
    words = "edge cross-validation (Li, Levina and Zhu, 2020) with a Poisson loss"
    _HELD_OUT_SHARE = 0.1  # little enough to leave the spectrum much as it was
    _N_BUNDLES = 300  # pairs are held out a pair of random node bundles at a time

    @classmethod
    def losses(cls, problem: Problem, ks: range, seeds: Seeds, number: int) -> list[float]:
        matrix, rng = problem.matrix.astype(np.float64), seeds.rng("fit", number)
        bundles = rng.permutation(problem.n_rows) % cls._N_BUNDLES
        upper = np.triu(rng.random((cls._N_BUNDLES,) * 2) < cls._HELD_OUT_SHARE)
        pairs = bundles, upper | upper.T
        training, held_out = _divide(matrix, *pairs)
        vectors = exact_eigenvectors(training.dot, problem.n_rows, ks[-1], rng, tolerance=1e-3)[1]
        theta = row_sums(training)
        return [
            _loss(training, held_out, _spherical_kmeans(vectors, k, rng), k, theta, *pairs)
            for k in ks
        ]


def _spherical_kmeans(vectors: Array, k: int, rng: Rng) -> Array:
    return kmeans(unit_rows(vectors[:, :k]), k, FOR_ROWS.kmeans, rng)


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
