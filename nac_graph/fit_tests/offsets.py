"""The statistic of a graph with covariates, for the held-out nodes of one fold."""

import numpy as np

from nac_graph._types import Array, Csr
from nac_graph.fit_tests.noise import Statistic
from nac_graph.fitting import Strata
from nac_graph.fitting.covariate_model import CovariateModel
from nac_graph.fitting.offset_statistic import OffsetStatistic, OffsetTables, edge_variances
from nac_graph.kernels import compress, entry_rows, ratio, with_values


def offset_statistic(
    model: CovariateModel, direction: int, nodes: Array, matrix: Csr, strata: Strata,
    column_labels: Array, n_labels: int,
) -> Statistic:  # fmt: skip
    """`matrix` has the rows of these `nodes`. A column with the label -1 is left out."""
    (theta, rates, factors), cells, labels = model.towards(direction), model.cells, model.labels
    theta = theta * (column_labels >= 0)
    keys = (cells * np.int64(model.k) + labels) * n_labels + column_labels.clip(0)
    sums = np.bincount(keys, theta, len(factors) * model.k * n_labels)
    by_community = rates @ sums.reshape(len(factors), model.k, n_labels)
    by_cell = factors @ by_community.reshape(len(factors), -1).astype(np.float32)
    exposures = by_cell.reshape(by_community.shape)[cells[nodes], labels[nodes]].astype(np.float64)
    own = theta * rates.diagonal()[labels] * factors.diagonal()[cells]
    exposures[np.arange(len(nodes)), column_labels[nodes]] -= own[nodes]

    rows, targets = entry_rows(matrix), matrix.indices
    is_labelled = column_labels[targets] >= 0
    matrix, sources = with_values(matrix, matrix.data * is_labelled), nodes[rows]
    means = theta[targets] * rates[labels[sources], labels[targets]]
    means *= factors[cells[sources], cells[targets]]
    means *= model.left_without(direction, sources, targets, matrix.data)
    variances = edge_variances(matrix, ratio(means, exposures.sum(axis=1)[rows]))
    by_edge = (
        matrix,
        with_values(matrix, matrix.data**2.0),
        variances,
        with_values(variances, variances.data**2),
    )
    weights, squares, first, second = (compress(each, column_labels, n_labels) for each in by_edge)
    n_edges = np.bincount(rows, is_labelled, len(nodes))
    tables = OffsetTables(weights, squares, first, second, exposures, n_edges)
    return OffsetStatistic(tables, strata.of_rows[nodes], len(strata))
