"""The likeliest level of a covariate, for the nodes or rows where it is unknown.

Left in a level of their own, they would keep the covariate's effect, and a search would find it
again. That level stays a candidate, for those that fit no other.
"""

from dataclasses import replace

import numpy as np

from nac_graph._types import Array
from nac_graph.data import Covariate, Dataset, PairFactors
from nac_graph.fitting.covariate_model import CovariateModel
from nac_graph.fitting.labelling import label_all_rows
from nac_graph.fitting.table_model import TableModel
from nac_graph.kernels import compress

_N_ROUNDS = 3


def graph_levels(graph: Dataset, covariate: Covariate, is_known: Array) -> Array:
    """A node in level a has the log likelihood `sum_j A_ij log F[a, level of j]`, plus a constant.

    In a directed graph its in-edges add a like term. A level's prior is its size.
    """
    levels, unknown = covariate.levels.copy(), np.flatnonzero(~is_known)
    n_levels, weights = int(levels.max()) + 1, graph.matrix.data.astype(np.float64)
    dispersion = weights @ weights / weights.sum()
    by_level = (covariate._replace(levels=np.arange(n_levels)),)
    for _ in range(_N_ROUNDS):
        factors = PairFactors(levels, np.ones((n_levels, n_levels), np.float32), by_level)
        fitted = CovariateModel.of_largest(replace(graph, pair_factors=factors), 0 * levels)
        log_factors = np.log(np.maximum(fitted.pair_factors().table, 1e-6))
        scores = np.log(np.bincount(levels, minlength=n_levels) + 1e-9)
        for data, logs in zip(graph.directions, (log_factors.T, log_factors), strict=False):
            scores = scores + compress(data.matrix[unknown], levels, n_levels) @ logs / dispersion
        levels[unknown] = scores.argmax(axis=1)
    return levels


def table_levels(table: Dataset, sample: Array, covariate: Covariate, is_known: Array) -> Array:
    """By the levels' shares of the columns, in this `sample` of the rows."""
    levels = covariate.levels
    model = TableModel(table.part(sample), levels[sample], int(levels.max()) + 1)
    predicted = label_all_rows(table, model, np.ones((1, table.shape[1]))).labels
    return np.where(is_known, levels, predicted)
