"""`bicluster`."""

from collections.abc import Callable
from functools import partial
from typing import Any, Unpack

import numpy as np

from nac_graph.api.analysis import Analysis, Keywords
from nac_graph.api.evidence import reference_of, symbols_of
from nac_graph.api.picture import table_picture
from nac_graph.api.profile import DEFAULT_K_MIN
from nac_graph.api.reliability import announce
from nac_graph.api.selection import DEFAULT_ALPHA, FALLBACKS, select
from nac_graph.data import Dataset
from nac_graph.errors import InputError
from nac_graph.fit_tests.hypothesis import Hypothesis, Partition
from nac_graph.fit_tests.methods import METHODS
from nac_graph.fitting.markers import find_markers
from nac_graph.inputs.checks import check_choice, check_fraction, check_integer
from nac_graph.kernels import block_sums, ratio
from nac_graph.results.biclustering import BiclusterResult
from nac_graph.results.selection import SelectionResult
from nac_graph.runtime.blas import single_threaded_blas


def bicluster(
    data: Any,
    k_rows: int | None = None,
    k_columns: int | None = None,
    *,
    k_max: int | None = None,
    alpha: float = DEFAULT_ALPHA,
    fallback: str = "tree",
    **options: Unpack[Keywords],
) -> BiclusterResult:
    """Cluster the rows and the columns of a count matrix or a bipartite graph.

    Args:
        data: As in `nac_test`. A bare matrix or DataFrame is read as counts, even if it is square.
        k_rows: The number of row clusters, or None to choose it as `select_k` does. A number that
            you give is not tested; `nac_test` does that.
        k_columns: The same for the columns.
        k_max: The largest number to try on either side. The default is as in `select_k`.
        alpha: As in `select_k`.
        fallback: As in `select_k`.
        **options: As in `nac_test`, except `axis`.

    Returns:
        The labels of both sides, the block rates, marker columns, and each side's selection.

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
    methods = {name: method for name, method in METHODS.items() if not method.needs_undirected}
    rows = Analysis.of("bicluster", data, options, methods, needs_two_sides=True)
    choose = partial(select, k_min=DEFAULT_K_MIN, k_max=k_max, alpha=alpha, fallback=fallback)
    with single_threaded_blas():
        by_row, row_selection = _one_side(rows, "k_rows", k_rows, choose)
        columns = rows.along("columns")
        by_column, column_selection = _one_side(columns, "k_columns", k_columns, choose)
    network = rows.network
    dataset = Dataset.of(network.matrix, network.kind)  # as it came, whichever side has batches
    labels = by_row.labels, by_column.labels
    shape = by_row.k, by_column.k
    sums = block_sums(dataset.matrix, *labels, shape)
    sizes = [np.bincount(side, minlength=k) for side, k in zip(labels, shape, strict=True)]
    with single_threaded_blas():
        owners = np.arange(by_row.k)
        reference = reference_of(rows.dataset, labels[0], owners, network.columns, rows.seeds)
    marker_columns, marker_scores, marker_folds = find_markers(reference.counts())
    column_labels = np.full(network.shape[1], -1)
    column_labels[dataset.kept_columns] = labels[1]
    selections = {"Rows": row_selection, "Columns": column_selection}
    result = BiclusterResult(
        k_rows=shape[0],
        k_columns=shape[1],
        row_labels=dataset.restore(labels[0], -1),
        column_labels=column_labels,
        row_names=list(network.rows.names),
        column_names=list(network.columns.names),
        block_rates=ratio(sums, np.outer(*sizes)),
        block_enrichment=ratio(sums * sums.sum(), np.outer(sums.sum(axis=1), sums.sum(axis=0))),
        marker_columns=np.flatnonzero(dataset.kept_columns)[marker_columns],
        marker_scores=marker_scores,
        marker_log2_folds=marker_folds,
        row_selection=row_selection,
        column_selection=column_selection,
        noise=Hypothesis.of(rows.dataset, by_row, rows.options.noise).noise.name,
        warnings=tuple(f"{side}: {w}" for side, s in selections.items() if s for w in s.warnings),
        picture=table_picture(rows.dataset if rows.dataset.is_weighted else dataset, *labels),
        run=rows.run(
            k_rows=k_rows and shape[0],
            k_columns=k_columns and shape[1],
            k_max=k_max and int(k_max),
            alpha=None if alpha is DEFAULT_ALPHA else float(alpha),
            fallback=fallback,
        ),
        row_positions=network.rows.positions,
        column_positions=network.columns.positions,
        column_symbols=symbols_of(network.columns),
        map_data=row_selection.test.map_data if row_selection else rows.map_data(by_row.labels),
        reference=reference,
    )
    announce(result.warnings)
    return result


def _one_side(
    analysis: Analysis, name: str, k: int | None, choose: Callable[[Analysis], SelectionResult]
) -> tuple[Partition, SelectionResult | None]:
    dataset = analysis.dataset
    if k is None:
        selection = choose(analysis)
        return Partition(selection.k, selection.labels[dataset.kept_rows]), selection
    k = check_integer(name, k, 1)
    if k > dataset.n_rows:
        raise InputError(
            f"{name}={k} is more than the {dataset.n_rows} non-empty {analysis.axis}. Use fewer."
        )
    return analysis.start().partition(k), None
