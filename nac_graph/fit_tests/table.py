"""The adjusted chi-square test on a table as it stands."""

from __future__ import annotations

import numpy as np
from scipy import special

from nac_graph._types import Array, Rng
from nac_graph.errors import InputError
from nac_graph.fit_tests.hypothesis import Outcome, Partition
from nac_graph.fit_tests.noise import Noise
from nac_graph.fit_tests.pearson import GroupedTable, published_statistic
from nac_graph.inputs.problem import Problem

_N_RANDOM_TABLES = 999
_MOST_CELLS = 50_000_000


def table_outcome(problem: Problem, partition: Partition, calibration: str, rng: Rng) -> Outcome:
    """Each column is a category of its own, and the counts are multinomial."""
    if np.prod(problem.matrix.shape, dtype=float) > _MOST_CELLS:
        raise InputError(
            f"ac_test is for narrow tables of up to {_MOST_CELLS:,} cells. Use nac_test, "
            "which adds up the columns by cluster."
        )
    table = GroupedTable(problem.matrix.toarray().astype(np.float64), partition.labels, partition.k)
    by_group, by_row = table.overall()
    moments, pearson = by_group.total(), float(table.row_statistics().sum())
    statistic, pvalue = 0.0, 1.0
    if calibration == "asymptotic":
        statistic = published_statistic(pearson, len(problem.kept_rows), len(problem.kept_columns))
        pvalue = float(special.ndtr(-statistic))
    elif moments.is_informative:
        statistic, pvalue = (
            float(moments.standardised),
            float(special.ndtr(-moments.normal_score())),
        )
        if calibration == "bootstrap":
            larger = np.count_nonzero(_random_statistics(table, rng) >= pearson * (1 - 1e-12))
            pvalue = (1 + larger) / (1 + _N_RANDOM_TABLES)
    diagnostics = {
        "chi_square": pearson,
        "null_mean": pearson - moments.excess,
        "null_variance": moments.variance,
        "harmonic_mean_degree": float(1 / (1 / table.degrees).mean()),
    }
    noise, misfits = Noise("poisson", 1.0), (by_group.standardised, by_row)
    return Outcome(
        statistic, pvalue, statistic, noise, *misfits, moments.is_informative, diagnostics
    )


def _random_statistics(table: GroupedTable, rng: Rng) -> Array:
    from scipy.stats import random_table

    statistics = np.zeros(_N_RANDOM_TABLES)
    for group, totals in enumerate(table.column_totals):
        rows, columns = table.degrees[table.groups == group], totals[totals > 0]
        if min(len(rows), len(columns)) > 1:
            law = random_table(rows.astype(np.int64), columns.astype(np.int64), seed=rng)
            expected = np.outer(rows, columns) / rows.sum()
            statistics += [((law.rvs() - expected) ** 2 / expected).sum() for _ in statistics]
    return statistics
