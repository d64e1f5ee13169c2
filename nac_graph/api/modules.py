"""A biclustering's sets of columns, back in the user's terms, with their scores and heatmap."""

from dataclasses import replace

import numpy as np

from nac_graph._types import Array
from nac_graph.api.analysis import Analysis
from nac_graph.api.bicluster_columns import Columns
from nac_graph.clustering.labels import ranks_within
from nac_graph.data import Dataset
from nac_graph.inputs.attributes import FEW_LEVELS, read_attributes
from nac_graph.kernels import ratio, sum_by_group
from nac_graph.modules.scores import StandardisedLogs
from nac_graph.modules.search import cluster_correlations
from nac_graph.results.attributes import RowAttribute
from nac_graph.results.modules import Heatmap, ModuleData, ranked_members

_N_BANDS = 240  # of rows
_N_LINES, _MEMBERS_SHOWN = 64, (3, 15)  # in all if there is room, and for each module


def heatmap_bars(rows: Analysis) -> list[RowAttribute]:
    """The batch and any covariates, and then the attributes that were asked for."""
    dataset, bars = rows.dataset, []
    if rows.design is not None and rows.design.axis == "rows":
        bars = [
            RowAttribute(name, dataset.restore(values, np.nan), levels)
            for name, values, levels in rows.design.attributes
            if levels is None or len(levels) > 1
        ]
    side, kept = rows.network.rows, dataset.kept_rows
    read = read_attributes(rows.attributes, side, kept, most_levels=FEW_LEVELS)
    titles = {bar.title for bar in bars}
    return bars + [RowAttribute(*each) for each in read if each.name not in titles]


def sets_of_columns(
    dataset: Dataset, columns: Columns, row_labels: Array, leaves: Array, bars: list[RowAttribute]
) -> ModuleData | None:
    """None if all columns are one cluster, or the values are not counts.

    `leaves` has each row's leaf, numbered in the tree's order.
    """
    modules = columns.modules
    if modules is None and (columns.k == 1 or dataset.is_weighted):
        return None
    correlations = (
        modules.correlations if modules else cluster_correlations(dataset.sketch, columns.labels)
    )
    of_all_columns = np.full(len(dataset.kept_columns), np.nan)
    of_all_columns[dataset.kept_columns] = correlations
    data = ModuleData(of_all_columns)
    if modules:
        data = replace(data, pvalues=modules.pvalues, stabilities=modules.stabilities)
    if not columns.k:
        return data

    logs = StandardisedLogs.of(dataset)
    scores = logs.scores(columns.labels, columns.k, correlations)
    of_all_rows = np.full((len(dataset.kept_rows), scores.shape[1]), np.nan, np.float32)
    of_all_rows[dataset.kept_rows] = scores

    members = ranked_members(columns.labels, correlations)
    members = members[np.isin(members, logs.transform.columns)]
    n_shown = np.clip(_N_LINES // scores.shape[1], *_MEMBERS_SHOWN)
    shown = members[ranks_within(columns.labels[members]) < n_shown]
    bands = _bands(row_labels, leaves, scores)
    heatmap = Heatmap(
        dataset.restore(bands, -1),
        np.flatnonzero(dataset.kept_columns)[shown],
        logs.means_by_band(shown, bands).astype(np.float32),
        tuple(bars),
    )
    return replace(data, scores=of_all_rows, heatmap=heatmap)


def _bands(labels: Array, leaves: Array, scores: Array) -> Array:
    """Each row's band of the heatmap.

    Clusters, and the leaves within them, follow the tree. A large table's leaves are each sorted by
    the module that varies most in them, so that a band's mean does not hide it. A cluster's bands
    go by the root of its size, so that a rare one is seen.
    """
    sizes, n_leaves = np.bincount(labels), leaves.max() + 1
    cluster_ranks = np.argsort(np.argsort(ratio(np.bincount(labels, leaves), sizes), kind="stable"))
    if len(labels) <= _N_BANDS:
        return np.argsort(np.lexsort((leaves, cluster_ranks[labels])))
    leaf_means = ratio(sum_by_group(scores, leaves, n_leaves), np.bincount(leaves)[:, None])
    spreads = sum_by_group((scores - leaf_means[leaves]) ** 2, leaves, n_leaves)
    leading_scores = scores[np.arange(len(leaves)), spreads.argmax(axis=1)[leaves]]
    order = np.lexsort((leading_scores, leaves, cluster_ranks[labels]))

    n_bands = np.minimum(np.ceil(_N_BANDS * np.sqrt(sizes) / np.sqrt(sizes).sum()), sizes)
    n_bands, in_order = n_bands.astype(int), np.argsort(cluster_ranks)
    first_bands = (n_bands[in_order].cumsum() - n_bands[in_order])[cluster_ranks]
    ordered, bands = labels[order], np.empty(len(labels), np.int64)
    bands[order] = first_bands[ordered] + ranks_within(ordered) * n_bands[ordered] // sizes[ordered]
    return bands
