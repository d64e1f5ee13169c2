"""`bicluster`."""

from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from nac_graph._types import Array
from nac_graph.api.analysis import Analysis
from nac_graph.api.bicluster_columns import Columns, blocks_or_modules, column_clusters
from nac_graph.api.bicluster_sides import SideSearch, is_count_table, warnings_of
from nac_graph.api.evidence import reference_of, symbols_of
from nac_graph.api.keywords import Keywords
from nac_graph.api.modules import heatmap_bars, sets_of_columns
from nac_graph.api.picture import table_picture, totals_by_block
from nac_graph.api.reliability import announce
from nac_graph.api.selection import DEFAULT_ALPHA, FALLBACKS
from nac_graph.data import Dataset, LargeTable
from nac_graph.errors import InputError
from nac_graph.fit_tests.hypothesis import Hypothesis, Partition
from nac_graph.fit_tests.methods import METHODS
from nac_graph.fitting.markers import find_markers
from nac_graph.inputs.checks import check_choice, check_fraction, check_integer
from nac_graph.kernels import ratio
from nac_graph.modules.search import FEWEST_ROWS
from nac_graph.results.biclustering import BiclusterResult

_METHODS = {name: method for name, method in METHODS.items() if not method.needs_undirected}


def bicluster(
    data: Any,
    k_rows: int | None = None,
    k_columns: int | None = None,
    *,
    labels: Any = None,
    modules: bool | None = None,
    min_module_size: int | None = None,
    k_max: int | None = None,
    alpha: float = DEFAULT_ALPHA,
    fallback: str = "tree",
    **options: Unpack[Keywords],
) -> BiclusterResult:
    """Cluster the rows of a count matrix or a bipartite graph, and group its columns.

    If a block model fits, every column is put in a cluster. Real counts seldom fit one. Their
    columns are then searched for modules: sets that vary together beyond depth, batch and noise.
    Most columns are in no module, and get the label -1.

    Args:
        data: As in `nac_test`. A bare matrix or DataFrame is read as counts, even if it is square.
        k_rows: The number of row clusters, or None to choose it as `select_k` does. If that many
            do not fit a table of counts, its tree is cut there.
        k_columns: A number of column clusters, among which every column is then placed.
        labels: Your own row clusters, such as cell types or conditions, as in `nac_test`.
        modules: True to search for modules in any case, and False to cluster every column. By
            default they are sought in counts of at least 6 rows that no block model fits, but not
            in a bipartite graph, in a table of zeros and ones, or with `fallback="elbow"`.
        min_module_size: The fewest columns in a module. The default runs from 3, for a few hundred
            columns, to 15 for a whole transcriptome.
        k_max: The largest number of clusters on either side, as in `select_k`, and of modules.
            By default modules are not bounded.
        alpha: As in `select_k`. It does not affect the tests of modules.
        fallback: As in `select_k`.
        **options: As in `nac_test`, except `axis`. The heatmap shows any `attributes`, `batch`
            and `covariates` beside the rows.

    Returns:
        The labels of both sides, the modules' members, scores and evidence, the block rates, marker
        columns, and each side's selection.

    Raises:
        InputError: If the data or an option cannot be used.

    Examples:
        >>> import nac_graph
        >>> from nac_graph.models import sample_bipartite
        >>> rates = [[3, 1, 1], [1, 3, 1]]
        >>> counts = sample_bipartite((120, 90), rates, noise="poisson", rng=0).matrix
        >>> nac_graph.bicluster(counts, rng=0).verdict()
        '2 row clusters and 3 column clusters, with poisson noise.'
    """
    if "axis" in options:
        raise InputError("bicluster works on both axes. Leave axis= out.")
    check_fraction("alpha", alpha)
    check_choice("fallback", fallback, FALLBACKS)
    _check_requests(k_rows, k_columns, labels, modules, min_module_size)
    wants_modules = modules or (modules is None and k_columns is None and fallback == "tree")
    obstacle = None if wants_modules else "clustering every column"
    rows = Analysis.of("bicluster", data, options, _METHODS, needs_two_sides=True, needs=obstacle)
    dataset, network = rows.dataset, rows.network
    if modules:
        _check_can_have_modules(dataset)
    can_have_modules = is_count_table(dataset) and dataset.n_rows >= FEWEST_ROWS
    seeks_modules = bool(modules or (wants_modules and can_have_modules))
    if min_module_size is not None and not seeks_modules:
        raise InputError(
            "min_module_size is for modules, and this call clusters every column. Leave it out, "
            "or pass modules=True."
        )
    bars = heatmap_bars(rows)

    row_search = SideSearch(rows, k_max, alpha, fallback, looks_ahead=seeks_modules)
    with rows.workers.computing():
        by_row, row_selection, cluster_names, is_tree_cut = row_search.clusters(k_rows, labels)
        if seeks_modules:
            columns = blocks_or_modules(row_search, not modules, min_module_size)
        else:
            columns = column_clusters(
                replace(row_search, analysis=rows.along("columns")), k_columns
            )
        leaves = row_search.leaves(by_row.labels)
        sets = sets_of_columns(dataset, columns, by_row.labels, leaves, bars)
        owners = np.arange(by_row.k)
        reference = reference_of(dataset, by_row.labels, owners, network.columns, rows.seeds)
    marker_columns, marker_scores, marker_folds = find_markers(reference.counts())
    # Blocks are of the counts as they came, whichever side has batches.
    raw = dataset if isinstance(dataset, LargeTable) else Dataset.of(network.matrix, network.kind)
    block_rates, block_enrichment = _blocks(raw, by_row, columns)
    column_labels = np.full(network.shape[1], -1)
    column_labels[dataset.kept_columns] = columns.labels
    drawn = columns.labels if columns.modules is None else None
    result = BiclusterResult(
        k_rows=by_row.k,
        k_columns=columns.k,
        row_labels=dataset.restore(by_row.labels, -1),
        column_labels=column_labels,
        row_names=list(network.rows.names),
        column_names=list(network.columns.names),
        block_rates=block_rates,
        block_enrichment=block_enrichment,
        marker_columns=np.flatnonzero(dataset.kept_columns)[marker_columns],
        marker_scores=marker_scores,
        marker_log2_folds=marker_folds,
        row_selection=row_selection,
        column_selection=columns.selection,
        noise=_noise(rows, by_row),
        warnings=(*warnings_of("Rows", row_selection), *columns.warnings),
        picture=table_picture(dataset if dataset.is_weighted else raw, by_row.labels, drawn),
        run=rows.run(
            k_rows=k_rows and by_row.k,
            k_columns=k_columns and columns.k,
            k_max=k_max and int(k_max),
            alpha=None if alpha is DEFAULT_ALPHA else float(alpha),
            fallback=fallback,
            **_recorded(labels, modules, min_module_size),
        ),
        row_positions=network.rows.positions,
        column_positions=network.columns.positions,
        column_symbols=symbols_of(network.columns),
        map_data=row_selection.test.map_data if row_selection else rows.map_data(by_row.labels),
        reference=reference,
        rows_are_tree_cut=is_tree_cut or None,
        row_cluster_names=cluster_names,
        module_data=sets,
    )
    announce(result.warnings)
    return result


def _check_requests(k_rows: Any, k_columns: Any, labels: Any, modules: Any, min_size: Any) -> None:
    if not isinstance(modules, bool | np.bool_ | None):
        raise InputError(
            f"modules must be True, False or None, not {modules!r}. Their number is always chosen."
        )
    if k_rows is not None and labels is not None:
        raise InputError("labels fixes the row clusters, and so their number. Leave k_rows out.")
    if modules and k_columns is not None:
        raise InputError("k_columns puts every column in a cluster, and modules do not. Give one.")
    if min_size is not None:
        check_integer("min_module_size", min_size, 2)


def _check_can_have_modules(dataset: Dataset) -> None:
    if dataset.is_weighted:
        raise InputError("Modules need counts, and these values are weights. Leave modules= out.")
    if dataset.n_rows < FEWEST_ROWS:
        raise InputError(
            f"Modules need at least {FEWEST_ROWS} rows, so that some can be held out, and this "
            f"table has {dataset.n_rows}. Leave modules= out, or transpose the table."
        )


def _recorded(labels: Any, modules: Any, min_size: Any) -> dict[str, Any]:
    """Those of these options that were given, as plain values."""
    options = {
        "labels": None if labels is None else "given",
        "modules": None if modules is None else bool(modules),
        "min_module_size": min_size and int(min_size),
    }
    return {name: value for name, value in options.items() if value is not None}


def _blocks(dataset: Dataset, by_row: Partition, columns: Columns) -> tuple[Array, Array]:
    """Each block's mean count, and its total over what the margins lead one to expect."""
    # The columns in no module count towards the margins, as a last cluster.
    labels = np.where(columns.labels < 0, columns.k, columns.labels)
    shape = by_row.k, columns.k + 1
    sums = totals_by_block(dataset, "Adding up", by_row.labels, labels, shape)
    row_sizes = np.bincount(by_row.labels, minlength=shape[0])
    rates = ratio(sums, np.outer(row_sizes, np.bincount(labels, minlength=shape[1])))
    enrichment = ratio(sums * sums.sum(), np.outer(sums.sum(axis=1), sums.sum(axis=0)))
    return rates[:, :-1].copy(), enrichment[:, :-1].copy()


def _noise(rows: Analysis, by_row: Partition) -> str:
    dataset = rows.dataset
    if isinstance(dataset, LargeTable):
        by_row = Partition(by_row.k, by_row.labels[dataset.sketch_rows])
    return Hypothesis.of(dataset.sketch, by_row, rows.options.noise).noise.name
