"""The columns of a biclustering: clusters if a block model fits them, and otherwise modules."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nac_graph._types import Array
from nac_graph.api.bicluster_sides import SideSearch, columns_of, warnings_of
from nac_graph.data import LargeTable
from nac_graph.fitting.cumulants import DECISIVE_SCORE
from nac_graph.modules.search import Modules, find_modules, obstacle_to_search
from nac_graph.results.selection import SelectionResult


class Columns(NamedTuple):
    """`modules` is None if the labels are column clusters."""

    k: int
    labels: Array
    selection: SelectionResult | None
    modules: Modules | None = None
    warnings: tuple[str, ...] = ()


def column_clusters(search: SideSearch, k: int | None) -> Columns:
    partition, selection, *_ = search.clusters(k)
    return Columns(
        partition.k, partition.labels, selection, None, warnings_of("Columns", selection)
    )


def blocks_or_modules(rows: SideSearch, may_be_blocks: bool, min_size: int | None) -> Columns:
    """Column clusters if they fit, and otherwise modules.

    To choose K for thousands of genes is slow. It is skipped if the rows reject every K decisively,
    since then the table is no block model.
    """
    analysis, blocks = rows.analysis, None
    if may_be_blocks and rows.selection.statistics.min() <= DECISIVE_SCORE:
        whole = analysis.loaded() if isinstance(analysis.dataset, LargeTable) else analysis
        blocks = column_clusters(replace(rows, analysis=whole.along("columns")), None)
        selection = blocks.selection
    else:
        selection = replace(rows, analysis=columns_of(analysis)).test_of_smallest_k()
    assert selection is not None
    if blocks and blocks.k > 1 and _is_convincing(selection, analysis.dataset.n_rows):
        return blocks
    sketch = analysis.dataset.sketch
    # A copy of a training row would not be held out.
    distinct = sketch.take(np.flatnonzero(~sketch.is_copy))
    found = find_modules(distinct, min_size, analysis.seeds.child("modules"))
    # A confirmed module overrules a fit of one cluster, since that test can miss a small set.
    if blocks and selection.fits and blocks.k == 1 and not found.k:
        return blocks
    warnings = []
    if reason := obstacle_to_search(distinct, min_size):
        warnings.append(f"Columns: no module could be sought, since {reason}. Try modules=False.")
    elif rows.k_max is not None and found.k > rows.k_max:
        warnings.append(
            f"Columns: k_max={rows.k_max} kept the largest of {found.k} modules. Raise it, or "
            "leave it out."
        )
        found = found.first(rows.k_max)
    return Columns(found.k, found.labels, selection, found, tuple(warnings))


def _is_convincing(columns: SelectionResult, n_rows: int) -> bool:
    """Whether the columns' K fits for a better reason than that there are few rows.

    With half as many column clusters as there are rows, the model can mimic almost any table. So
    many count only if the tree finds gaps between them.
    """
    has_gaps = columns.tree is not None and columns.tree.distinct_k == columns.k
    return columns.fits and (2 * columns.k < n_rows or has_gaps)
