"""The statistic of the split test, for a graph with covariates.

A held-out node no longer expects as many edges to one half as to the other. Its expected shares
come from a fit of `theta_i theta_j F_ij` to its branch, where F are the covariates' factors.
"""

import numpy as np

from nac_graph._types import Array, Csr
from nac_graph.data import PairFactors
from nac_graph.fitting.cumulants import MOST_FOLD_INFLATION, Cumulants
from nac_graph.fitting.offset_statistic import OffsetStatistic, OffsetTables, edge_variances
from nac_graph.kernels import entry_rows, product, ratio, row_sums, with_values
from nac_graph.split_tests.graphs.branch_graphs import BranchGraphs


def offset_chi_square(
    graphs: BranchGraphs, factors: PairFactors, sides: Array, is_held_out: Array, n_rounds: int
) -> Cumulants:
    """For each branch, `OffsetStatistic` on the two halves, pooled as in `bisection_chi_square`.

    `sides` and `is_held_out` are nodes x folds.
    """
    matrix, branches, n_folds = graphs.matrix, graphs.branches, sides.shape[1]
    degrees = row_sums(matrix)
    theta = factors.propensities(degrees[:, None], branches)
    to_branch = factors.times(theta, branches)[:, 0]
    shares = ratio(
        theta[matrix.indices, 0] * factors.of_edges(matrix), to_branch[entry_rows(matrix)]
    )
    shares *= 1 - matrix.data / degrees[matrix.indices]  # an edge may not vouch for its far end
    variances = edge_variances(matrix, shares).astype(np.float32)

    is_training = ~is_held_out & graphs.is_target[:, None]
    halves = np.hstack([is_training & (sides < 0), is_training & (sides > 0)]).astype(np.float32)
    nodes, folds = np.nonzero(is_held_out & graphs.is_member[:, None])
    of_tested = nodes[:, None], folds[:, None] + np.array([0, n_folds])

    def by_half(edges: Csr) -> Array:
        return product(edges, halves)[of_tested].astype(np.float64)

    tables = OffsetTables(
        by_half(matrix),
        by_half(with_values(matrix, matrix.data**2)),
        by_half(variances),
        by_half(with_values(variances, variances.data**2)),
        factors.times(theta * halves, branches)[of_tested].astype(np.float64),
        by_half(with_values(matrix, np.ones(matrix.nnz, np.float32))).sum(axis=1),
    )
    n_strata = int(graphs.strata.max()) + 1
    statistic = OffsetStatistic(tables, graphs.strata[nodes] * n_folds + folds, n_strata * n_folds)
    of_strata = np.zeros(n_strata, np.int64)
    of_strata[graphs.strata[nodes]] = branches[nodes]
    sums = statistic.along(np.array([-1.0, 1.0])).correlated(MOST_FOLD_INFLATION)
    sums = sums.grouped(of_strata.repeat(n_folds), branches[-1] + 1)
    return sums.scaled(1 / n_rounds).correlated(n_rounds)
