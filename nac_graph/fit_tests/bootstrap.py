"""Calibrating a statistic by its values on draws from the fitted model."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import special

from nac_graph._types import Array, Rng
from nac_graph.fit_tests.hypothesis import Hypothesis, Outcome, Partition
from nac_graph.fit_tests.options import Options
from nac_graph.fitting.block_model import draw_like
from nac_graph.inputs.counts import as_counts
from nac_graph.inputs.problem import Problem


def draw_null(
    problem: Problem, options: Options, hypothesis: Hypothesis, rng: Rng
) -> tuple[Problem, Partition]:
    """A draw from the fitted model, and the partition that it was drawn with."""
    partition = hypothesis.partition
    matrix = draw_like(
        problem.matrix,
        problem.kind,
        partition.labels,
        partition.k,
        hypothesis.noise.dispersion,
        rng,
        degree_corrected=_is_degree_corrected(problem, options),
    )
    matrix.sort_indices()
    drawn = Problem.of(as_counts(matrix, (), (), round_values=False), problem.kind)
    columns = partition.column_labels
    return drawn, replace(
        partition,
        labels=partition.labels[drawn.kept_rows],
        column_labels=None if columns is None else columns[drawn.kept_columns],
    )


def _is_degree_corrected(problem: Problem, options: Options) -> bool:
    if options.bootstrap_model is not None:
        return options.bootstrap_model == "dcsbm"
    if options.method == "spectral":  # its law depends on the degrees; a NAC statistic's does not
        return options.degree_corrected
    return problem.kind != "undirected" or options.method == "likelihood-ratio"


def calibrate(observed: Outcome, draws: Array, rule: str) -> Outcome:
    """Standardise the statistic by the draws, and give its p-value by `rule`."""
    n_draws, mean, spread = len(draws), float(draws.mean()), float(draws.std(ddof=1))
    diagnostics = observed.diagnostics | {
        "raw_statistic": observed.statistic,
        "bootstrap_mean": mean,
        "bootstrap_deviation": spread,
    }
    if not (observed.is_informative and spread > 1e-9):
        return replace(
            observed, statistic=0.0, pvalue=1.0, is_informative=False, diagnostics=diagnostics
        )
    statistic = (observed.statistic - mean) / spread
    if rule == "quantile":
        pvalue = (1 + np.count_nonzero(draws >= observed.statistic)) / (1 + n_draws)
    elif rule == "normal":
        pvalue = special.ndtr(-statistic)
    else:  # the mean and deviation are estimates, so the law is Student's rather than normal
        pvalue = special.stdtr(n_draws - 1, -statistic / np.sqrt(1 + 1 / n_draws))
    return replace(
        observed,
        statistic=statistic,
        pvalue=float(pvalue),
        misfit=statistic,
        diagnostics=diagnostics,
    )
