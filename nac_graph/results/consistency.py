"""Checking that the parts of a loaded result agree, so that it cannot fail later in a plot."""

from __future__ import annotations

from collections.abc import Iterator, Sized

import numpy as np

from nac_graph._types import Array
from nac_graph.inputs.options import KINDS
from nac_graph.results.biclustering import BiclusterResult
from nac_graph.results.fit import FitResult
from nac_graph.results.profile import ProfileResult
from nac_graph.results.run import Picture, Run
from nac_graph.results.selection import SelectionResult


def check_consistent(value: object) -> None:
    """Raise `ValueError`, naming the first part that does not fit the others."""
    for name, holds in _conditions(value):
        if not holds:
            raise ValueError(f"{name} does not agree with the rest")


def _conditions(value: object) -> Iterator[tuple[str, bool]]:
    if isinstance(value, Run):
        yield "kind", value.kind in KINDS
        yield "axis", value.axis in ("rows", "columns")
        yield "shape", len(value.shape) == len(value.n_empty) == 2
        yield "options", {"method", "calibration"} <= value.options.keys()
    elif isinstance(value, Picture):
        yield (
            "values",
            value.values.shape == (len(value.row_edges) - 1, len(value.column_edges) - 1),
        )
        yield "borders", min(len(value.row_borders), len(value.column_borders)) >= 2
    elif isinstance(value, FitResult):
        yield "k", value.k == len(value.community_names) == len(value.community_misfit)
        yield "labels", _are_labels(value.labels, value.nodes, value.k)
        yield "node_misfit", len(value.node_misfit) == len(value.nodes)
    elif isinstance(value, SelectionResult):
        yield "k", value.k == value.test.k
        yield "statistics", len(value.statistics) == len(value.ks) > 0
        yield "pvalues", value.pvalues is None or len(value.pvalues) == len(value.ks)
    elif isinstance(value, ProfileResult):
        n_ks = len(value.ks)
        yield "ks", value.elbow in value.ks and bool((np.diff(value.ks) == 1).all())
        yield "statistics", value.statistics.shape[1] == n_ks
        yield "smooth", len(value.smooth) == len(value.smooth_gcv) == n_ks
        yield "labels", value.labels.shape == (n_ks, len(value.nodes))
    elif isinstance(value, BiclusterResult):
        blocks, markers = (value.k_rows, value.k_columns), value.marker_columns
        yield "row_labels", _are_labels(value.row_labels, value.row_names, value.k_rows)
        yield "column_labels", _are_labels(value.column_labels, value.column_names, value.k_columns)
        yield "block_rates", value.block_rates.shape == value.block_enrichment.shape == blocks
        yield "markers", markers.shape == value.marker_scores.shape == value.marker_log2_folds.shape
        yield "marker_columns", bool(((markers >= 0) & (markers < len(value.column_names))).all())


def _are_labels(labels: Array, names: Sized, k: int) -> bool:
    return len(labels) == len(names) and bool(((labels >= -1) & (labels < k)).all())
