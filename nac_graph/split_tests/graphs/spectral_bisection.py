"""Spectral bisection of many subgraphs at once, for several sets of training nodes at once."""

import numpy as np

from nac_graph._types import Array, Csr, Rng
from nac_graph.clustering.embedding import REGULARISATION
from nac_graph.data import PairFactors
from nac_graph.kernels import product, ratio


class SpectralBisection:
    """The leading eigenvector of each branch's normalised modularity matrix, in each fold.

    That matrix is `S (A - d d' / sum(d)) S`. A is the subgraph of the branch's training nodes, d
    their degrees in it, and `S = diag(d + tau mean(d))**-0.5`. All arrays are nodes x folds, or
    branches x folds.

    Args:
        matrix: Symmetric, with edges only within branches.
        branches: Each node's branch, in increasing order and without gaps.
        is_training: Nodes x folds.
        factors: Those of any covariates, F. A is then divided by `sqrt(F)`, and `d d' / sum(d)`
            gives way to `theta theta' sqrt(F)`, fitted to the same degrees.
    """

    _N_STEPS = 6  # of Lanczos's method between restarts; each keeps a vector for every fold

    def __init__(
        self, matrix: Csr, branches: Array, is_training: Array, factors: PairFactors | None = None
    ) -> None:
        self._root = factors and factors.square_root
        matrix = matrix if self._root is None else self._root.divide(matrix)
        self._matrix, self._sizes = matrix, np.bincount(branches)
        self._branches, self._starts = branches, self._sizes.cumsum() - self._sizes
        self.degrees = product(matrix, is_training) * is_training
        volumes = self.by_branch(self.degrees)
        mean_degrees = self.by_node(ratio(volumes, self.by_branch(is_training)))
        self._scale = ratio(self.degrees > 0, np.sqrt(self.degrees + REGULARISATION * mean_degrees))
        self._degree_vector = ratio(self.degrees * self._scale, self.by_node(np.sqrt(volumes)))
        if self._root is not None:
            self._degree_vector = self._root.propensities(self.degrees, branches) * self._scale

    def by_branch(self, values: Array) -> Array:
        """Sums over each branch's nodes."""
        return np.add.reduceat(values, self._starts, axis=0)

    def by_node(self, values: Array) -> Array:
        """Each branch's value, for each of its nodes."""
        return values.repeat(self._sizes, axis=0)

    def lanczos(self, vectors: Array) -> Array:
        """The leading Ritz vectors of a few steps from these."""
        basis, n_steps = [self._normalised(vectors * (self.degrees > 0))[0]], self._N_STEPS
        tridiagonal = np.zeros((len(self._sizes), vectors.shape[1], n_steps, n_steps), np.float32)
        for step in range(n_steps):
            image = self._apply(basis[step])
            tridiagonal[..., step, step] = along = self.by_branch(image * basis[step])
            if step + 1 < n_steps:
                image -= self.by_node(along) * basis[step]
                if step:
                    image -= self.by_node(tridiagonal[..., step, step - 1]) * basis[step - 1]
                following, tridiagonal[..., step + 1, step] = self._normalised(image)
                basis.append(following)
        leading = np.linalg.eigh(tridiagonal).eigenvectors[..., -1]
        return np.asarray(sum(basis[n] * self.by_node(leading[..., n]) for n in range(n_steps)))

    def sides(self, vectors: Array, is_target: Array, rng: Rng) -> Array:
        """+1 or -1 for each node: a cut at the median that halves the degrees of the targets."""
        # One sort orders all branches, since a node's key lies within 1/4 of its branch's number.
        room = 4 * float(self._scale.max()) + 1
        keys = np.array((vectors * self._scale).T, np.float64, order="C") / room
        # Ties must not fall in the user's order of nodes.
        order = np.argsort(keys + (self._branches + 1e-9 * rng.random(len(vectors))), axis=1)
        order += np.arange(len(order))[:, None] * len(vectors)
        degrees = np.array((self.degrees * is_target[:, None]).T, np.float64, order="C").take(order)
        volumes = self.by_branch(degrees.T)
        medians = (volumes.cumsum(axis=0) - volumes / 2).T.repeat(self._sizes, axis=1)
        sides = np.empty(order.shape, np.float32)
        sides.ravel()[order] = 2 * (degrees.cumsum(axis=1) - degrees / 2 > medians) - 1
        return np.ascontiguousarray(sides.T)

    def _apply(self, vectors: Array) -> Array:
        image, trivial = product(self._matrix, self._scale * vectors), self._degree_vector
        if self._root is not None:
            return self._scale * image - trivial * self._root.times(
                trivial * vectors, self._branches
            )
        return self._scale * image - trivial * self.by_node(self.by_branch(trivial * vectors))

    def _normalised(self, vectors: Array) -> tuple[Array, Array]:
        """Vectors of length 1 in each branch, and their lengths before."""
        lengths = np.sqrt(self.by_branch(vectors * vectors))
        lengths *= lengths > 1e-4  # a new direction this short is only rounding
        return vectors * self.by_node(ratio(np.ones_like(lengths), lengths)), lengths
