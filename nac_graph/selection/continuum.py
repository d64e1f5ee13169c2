"""Telling slices of a continuum from clusters that merely overlap."""

import numpy as np

from nac_graph.fit_tests.hypothesis import Partition
from nac_graph.inputs.problem import Problem
from nac_graph.kernels.arrays import ratio
from nac_graph.kernels.sparse import tile_sums

_FLAT = 3.0  # the most variance along one direction over the least; for unrelated clusters, near 1


def are_slices(problem: Problem, partition: Partition, n_distinct: int) -> bool:
    """Whether a table's clusters, which fit but not clearly, only slice its distinct groups.

    Among many groups, one varies enough for a spare cluster to gain a little. Without any gap, K
    unrelated clusters differ in K - 1 directions, and slices in a few, apart from noise.
    """
    if problem.is_square or partition.k <= n_distinct:
        return False
    if n_distinct > 1:
        return True
    sums = tile_sums(problem.sketch.levelled.matrix, partition.labels[problem.sketch_rows])
    expected = np.outer(sums.sum(axis=1), sums.sum(axis=0)) / sums.sum()
    residuals = ratio(sums - expected, np.sqrt(expected))
    variances = np.linalg.eigvalsh(residuals @ residuals.T)[1:]
    return bool(variances[-1] > _FLAT * variances[0])
