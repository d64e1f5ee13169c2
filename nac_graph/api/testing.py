"""`nac_test` and `ac_test`."""

from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from nac_graph._types import Array
from nac_graph.api.analysis import Analysis
from nac_graph.api.keywords import Keywords
from nac_graph.api.reliability import announce
from nac_graph.errors import InputError
from nac_graph.fit_tests.ac_test import TableTest
from nac_graph.fit_tests.adjusted import AdjustedTest
from nac_graph.fit_tests.hypothesis import Partition
from nac_graph.fit_tests.method import FitTest
from nac_graph.fit_tests.methods import methods_of
from nac_graph.inputs.checks import check_integer
from nac_graph.inputs.partitions import encode_labels
from nac_graph.results.fit import FitResult


def nac_test(
    data: Any,
    k: int | None = None,
    *,
    labels: Any = None,
    column_labels: Any = None,
    skip_unlabelled: bool = False,
    **options: Unpack[Keywords],
) -> FitResult:
    """Test whether `k` communities, or your own partition, explain a graph or count matrix.

    The null is a degree-corrected block model: the nodes of one community spread their edges over
    the graph in the same proportions, whatever their degrees. A small p-value rejects it.

    Args:
        data: A networkx or igraph graph, a scipy or numpy matrix, a DataFrame, an AnnData, what
            `read` returns, or whatever a plugin accepts. It is never changed. A large table of
            counts, which may be backed or a Dask array, is read in chunks.
        k: The number of communities to fit and test.
        labels: A partition to test instead: an array, a mapping from node to label, a list of node
            sets, an attribute name or an igraph clustering. For which of its clusters to keep,
            merge or split, use `review_communities`.
        column_labels: Fixed clusters by which to add up the columns, in any of those forms. They
            must not have been fitted to this data. By default they are learnt safely.
        skip_unlabelled: Leave out the nodes that `labels` lacks, or gives None, NaN or -1. In a
            graph, the edges to them still count as evidence about the others.

    Other Args:
        method (str): `"crossfit"` (default), the paper's `"snac+"`, `"snac"`, `"fnac+"` and
            `"fnac"`, or for undirected graphs `"spectral"` and `"likelihood-ratio"`.
        calibration (str): `"moments"`, `"asymptotic"` (the paper's formula) or `"bootstrap"`. The
            default is `"moments"` where that is valid, and otherwise `"bootstrap"`.
        clusterer (object): `"refined"` (default), `"spectral"` (the paper's), `"louvain"`,
            `"leiden"`, another plugin's name, a function `f(matrix, k, rng)` that labels the rows,
            or a scikit-learn clusterer.
        noise (str): `"auto"` (default), `"bernoulli"`, `"poisson"`, `"overdispersed"`, or
            `"weighted"` for a graph with any non-negative weights. `"auto"` chooses that where they
            are unlike counts. A bare matrix of fractions needs it said. Said of a graph object, it
            implies `weight="weight"`.
        degree_quantile (float): The paper's sigma: in each community, leave out the rows whose
            degree is below this quantile. The default is 0.
        degree_corrected (bool): False makes `method="spectral"` test the plain block model.
        n_bootstrap (int): The number of draws: by default 10, or 199 for quantiles.
        bootstrap_model (str): Draw from the fitted `"sbm"` or `"dcsbm"`.
        bootstrap_rule (str): `"standardise"` by the draws and use Student's law (default), do the
            same with the `"normal"` law as the paper does, or use their `"quantile"`.
        kind (str): `"undirected"`, `"directed"`, `"bipartite"` or `"counts"`; inferred by default.
        axis (str): The side of bipartite or count data to test: `"rows"` (default) or `"columns"`.
        batch (object): Each row's batch in bipartite or count data, in any form that `labels`
            takes, or as several attributes, a DataFrame or the path of a file. Each batch gets its
            own factor for every column, and rows are compared within batches.
        covariates (object): What to allow for, so that only structure beyond it counts. One or
            several, categorical or numeric: names of attributes or of `obs` columns, arrays, a
            DataFrame, a dict of those by title, or the path of a file. Unknown values are imputed.
        attributes (object): What to describe the communities by, in the same forms. `labels`,
            `batch` and `covariates` may name them. The default is the data's own, and `[]` is none.
        weight (str): The edge attribute that holds weights. By default each edge counts once, and
            the summary names any weights that were ignored. False does so in silence.
        layer (str): The AnnData layer that holds raw counts, `"raw"`, or a key of `obsm`.
        mask_var (object): Which columns of a table to use, as in scanpy: the name of a column of
            `var` such as `"highly_variable"`, or True or False for each. The default is all.
        sides (object): For a bipartite graph, its row nodes; or a 0 for them and a 1 for the
            others, in any form that `labels` takes. The default is `bipartite` in networkx
            and `type` in igraph.
        round_values (bool): Round fractional values, such as estimated counts, and do not refuse.
        rng (object): Anything that `numpy.random.default_rng` takes.
        n_jobs (int): Workers, as in joblib. The answer does not depend on it.
        progress (bool): Show a bar. By default, only on long work in a terminal or a notebook.

    Returns:
        The statistic, the p-value, the share of the structure that is explained, the labels, and
        the misfit by community and by node.

    Raises:
        InputError: If the data or an option cannot be used.

    Examples:
        >>> import networkx as nx
        >>> import nac_graph
        >>> G = nx.planted_partition_graph(3, 60, 0.3, 0.03, seed=0)
        >>> G.nac_test(2, rng=0).pvalue < 1e-6
        True

    References:
        Zhang and Amini, "Adjusted chi-square test for degree-corrected block models",
        arXiv:2012.15047.
    """
    if k is None and labels is None:
        raise InputError("Say what to test: a number of communities k, or a partition as labels=.")
    if skip_unlabelled and labels is None:
        raise InputError("skip_unlabelled is for a partition of your own. Pass it as labels=.")
    analysis = Analysis.of("nac_test", data, options, methods_of(FitTest))
    doubts: list[str] = []
    with analysis.workers.computing():
        if labels is None:
            tester, names = analysis.start(), None
            partition = tester.partition(analysis.check_k("k", k))
        else:
            partition, names = analysis.given_partition(
                labels, "labels", doubts, skips=bool(skip_unlabelled)
            )
            analysis, partition = analysis.without_unlabelled(partition)
            tester = analysis.start()
            if partition.labels.min() < 0 and not isinstance(tester, AdjustedTest):
                raise InputError(
                    f"method={tester.name!r} needs a label for every node. Leave method= out."
                )
            if k is not None and check_integer("k", k, 1) != partition.k:
                raise InputError(f"k={k}, but labels has {partition.k} communities. Leave k out.")
            if column_labels is None:
                analysis.check_k("the number of labels, k", partition.k)
        if column_labels is not None:
            columns = _given_columns(analysis, column_labels, doubts)
            partition = replace(partition, column_labels=columns)
        if partition.is_given:
            outcome = tester.test(partition)
        else:
            partition, outcome = tester.test_fitted(partition)
        run = analysis.run(
            k=partition.k,
            labels=None if labels is None else "given",
            column_labels=None if column_labels is None else "given",
        )
        run = run if labels is None else analysis.with_notes_on(partition.labels, run)
        run = replace(run, doubts=(*doubts,) or None)
        result = analysis.fit_result(partition, outcome, run, names)
    announce(result.warnings)
    return result


def ac_test(
    counts: Any, groups: Any = None, *, calibration: str = "moments", batch: Any = None
) -> FitResult:
    """Test whether the rows of a table, within each group, share one set of column proportions.

    With row totals `d_i` and pooled shares `p_kl`, Pearson's statistic is
    `Y = sum((X_il - d_i p_kl)**2 / (d_i p_kl))`. The adjusted statistic standardises it,
    which suits many rows with few counts each.

    Args:
        counts: An n x L table of multinomial or Poisson counts.
        groups: Each row's group. By default there is one.
        calibration: `"moments"` uses the exact mean and variance given the margins, and the skew.
            `"asymptotic"` is the paper's `(Y - n(L-1)) / sqrt(2n(L-1))`. `"bootstrap"` compares
            Y with 999 random tables that have the same margins, always from the same seed.
        batch: Each row's batch, as in `nac_test`. Rows are then compared within batches only.

    Returns:
        The statistic and p-value. `diagnostics["chi_square"]` is Y.

    Examples:
        >>> import nac_graph
        >>> table = [[9, 1], [8, 2], [1, 9], [2, 8]] * 5
        >>> nac_graph.ac_test(table).pvalue < 1e-6
        True
        >>> nac_graph.ac_test(table, [0, 0, 1, 1] * 5).pvalue > 0.5
        True
    """
    keywords = {"method": TableTest.name, "kind": "counts", "calibration": calibration, "rng": 0}
    keywords["batch"] = batch
    analysis = Analysis.of("ac_test", counts, keywords, {TableTest.name: TableTest})
    if analysis.network.shape[1] < 2:
        raise InputError("counts has one column, so there are no proportions. Give two or more.")
    partition, names = Partition(1, np.zeros(analysis.dataset.n_rows, np.int32)), None
    doubts: list[str] = []
    if groups is not None:
        partition, names = analysis.given_partition(groups, "groups", doubts)
    outcome = analysis.start().test(partition)
    options: dict[str, Any] = {"method": TableTest.name, "calibration": calibration}
    options["labels"] = names and "given"
    options |= analysis.design.options if analysis.design else {}
    run = replace(analysis.run(), options=options, doubts=(*doubts,) or None)
    result = analysis.fit_result(partition, outcome, run, names)
    announce(result.warnings)
    return result


def _given_columns(analysis: Analysis, column_labels: Any, doubts: list[str]) -> Array:
    if "column_labels" not in analysis.method.own_options:
        raise InputError(f"method={analysis.method.name!r} has no column labels. Leave them out.")
    kept = analysis.dataset.kept_columns
    codes, names = encode_labels(column_labels, analysis.sides[1], kept, "column_labels", doubts)
    if len(names) < 2:
        raise InputError("column_labels has one cluster, so rows cannot differ. Give two or more.")
    return codes[kept]
