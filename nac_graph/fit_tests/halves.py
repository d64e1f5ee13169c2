"""Halving many branches at once, several times over, each time without some of the nodes."""

from __future__ import annotations

from functools import reduce

import numpy as np

from nac_graph._types import Array, Csr, Rng
from nac_graph.kernels.arrays import ratio
from nac_graph.kernels.sparse import product

_N_STEPS = 6  # of Lanczos's method between restarts; each keeps a vector for every lane
_REGULARISATION = 0.5  # of the branch's mean degree, so that sparse corners do not dominate
_JITTER = 1e-9
_EXHAUSTED = 1e-4  # a new direction this short is only rounding


class Halves:
    """Each branch's leading eigenvector of modularity, for each lane's training nodes.

    Args:
        matrix: Symmetric, with links only within branches.
        branches: Each node's branch, in increasing order and without gaps.
        is_seen: Nodes x lanes: the training nodes.
    """

    def __init__(self, matrix: Csr, branches: Array, is_seen: Array) -> None:
        self._matrix, self._sizes = matrix, np.bincount(branches)
        self._branches, self._starts = branches, self._sizes.cumsum() - self._sizes
        self.degrees = product(matrix, is_seen) * is_seen
        volumes = self.by_branch(self.degrees)
        typical = self.by_node(ratio(volumes, self.by_branch(is_seen)))
        self._scale = ratio(self.degrees > 0, np.sqrt(self.degrees + _REGULARISATION * typical))
        self._trivial = ratio(self.degrees * self._scale, self.by_node(np.sqrt(volumes)))

    def by_branch(self, values: Array) -> Array:
        return np.add.reduceat(values, self._starts, axis=0)

    def by_node(self, values: Array) -> Array:
        return values.repeat(self._sizes, axis=0)

    def improve(self, vectors: Array) -> Array:
        """Vectors that are nearer to the eigenvectors."""
        basis, n_lanes = [self._unit(vectors * (self.degrees > 0))[0]], vectors.shape[1]
        projected = np.zeros((len(self._sizes), n_lanes, _N_STEPS, _N_STEPS), np.float32)
        for step in range(_N_STEPS):
            image = self._apply(basis[step])
            projected[..., step, step] = along = self.by_branch(image * basis[step])
            if step + 1 < _N_STEPS:
                image -= self.by_node(along) * basis[step]
                if step:
                    image -= self.by_node(projected[..., step, step - 1]) * basis[step - 1]
                following, projected[..., step + 1, step] = self._unit(image)
                basis.append(following)
        blend = np.linalg.eigh(projected)[1][..., -1]
        return reduce(np.add, (own * self.by_node(blend[..., n]) for n, own in enumerate(basis)))

    def sides(self, vectors: Array, is_column: Array, rng: Rng) -> Array:
        """+1 or -1 for each column, so that both sides of a branch have the same volume."""
        keys = np.array((vectors * self._scale).T, np.float64, order="C") / self._room()
        # Ties must not fall in the user's order of nodes.
        order = np.argsort(keys + (self._branches + _JITTER * rng.random(len(vectors))), axis=1)
        order += np.arange(len(order))[:, None] * len(vectors)
        weights = np.array((self.degrees * is_column[:, None]).T, np.float64, order="C").take(order)
        volumes = self.by_branch(weights.T)
        middles = (volumes.cumsum(axis=0) - volumes / 2).T.repeat(self._sizes, axis=1)
        sides = np.empty(order.shape, np.float32)
        sides.ravel()[order] = 2 * (weights.cumsum(axis=1) - weights / 2 > middles) - 1
        return np.ascontiguousarray(sides.T)

    def _room(self) -> float:
        return 4 * float(self._scale.max()) + 1

    def _apply(self, vectors: Array) -> Array:
        image = self._scale * product(self._matrix, self._scale * vectors)
        return image - self._trivial * self.by_node(self.by_branch(self._trivial * vectors))

    def _unit(self, vectors: Array) -> tuple[Array, Array]:
        lengths = np.sqrt(self.by_branch(vectors * vectors))
        lengths *= lengths > _EXHAUSTED
        return vectors * self.by_node(ratio(np.ones_like(lengths), lengths)), lengths
