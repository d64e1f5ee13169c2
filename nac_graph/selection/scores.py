"""Choosing K without a test: BIC and the Bethe Hessian."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from nac_graph._types import Array, Rng
from nac_graph.clustering.eigen import DENSE_UP_TO, seeded_eigsh
from nac_graph.fit_tests.hypothesis import Partition
from nac_graph.fitting.block_model import GraphFit
from nac_graph.inputs.problem import Problem


def bic(problem: Problem, partition: Partition) -> float:
    """The log likelihood less `K (K + 1) log(n) / 2`. Larger is better."""
    k = partition.k
    fit = GraphFit.of(problem.matrix, partition.labels, k)
    return fit.log_likelihood() - k * (k + 1) * float(np.log(problem.n_rows)) / 2


def bethe_hessian_eigenvalues(problem: Problem, count: int, rng: Rng) -> Array:
    """The smallest eigenvalues of `(r**2 - 1) I - r A + D`, with `r**2` the mean degree.

    There is one negative eigenvalue for each assortative community (Le and Levina, 2015).
    """
    degrees, n = problem.view.row_totals, problem.n_rows
    mean_degree = degrees.sum() / (n + problem.n_empty_rows)
    adjacency = problem.matrix.astype(np.float64)
    hessian = sparse.diags_array(mean_degree - 1 + degrees) - np.sqrt(mean_degree) * adjacency
    if n <= max(DENSE_UP_TO, 3 * count):
        return np.linalg.eigvalsh(hessian.toarray())[:count]
    room = min(max(40, 3 * count), n)
    return np.sort(
        seeded_eigsh(hessian, count, rng, which="SA", ncv=room, tol=1e-6, return_eigenvectors=False)
    )
