"""When a p-value should not be trusted."""

from __future__ import annotations

import os
import sys
import warnings
from collections.abc import Iterable

import numpy as np

from nac_graph.errors import ReliabilityWarning
from nac_graph.fit_tests.hypothesis import Outcome, Partition
from nac_graph.fit_tests.options import Options
from nac_graph.inputs.problem import Problem

_FEWEST_EDGES_PER_NODE = 3.0
_FEWEST_NODES_PER_CLUSTER = 5
_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep


def doubts(
    problem: Problem, options: Options, partition: Partition, outcome: Outcome
) -> tuple[str, ...]:
    """Each reason for caution, as a sentence."""
    found = []
    if not outcome.is_informative:
        found.append(
            "The data leave nothing to compare at this K, so the p-value of 1 is no evidence of "
            "fit. Try fewer communities, or more data."
        )
    degree = float(problem.view.item_totals.mean())
    if degree < _FEWEST_EDGES_PER_NODE:
        found.append(
            f"The mean degree is only {degree:.1f}. The test has little power, and its p-value is "
            "rough."
        )
    sizes = np.bincount(partition.labels, minlength=partition.k)
    n_small = int(np.count_nonzero(sizes < _FEWEST_NODES_PER_CLUSTER))
    if n_small:
        found.append(
            f"{n_small} of the {partition.k} clusters {'has' if n_small == 1 else 'have'} "
            f"fewer than {_FEWEST_NODES_PER_CLUSTER} members (the smallest has {sizes.min()}), "
            "which is too small to test. Merge small clusters, or use a smaller K."
        )
    return (*found, *_method_doubts(problem, options, partition, outcome))


def _method_doubts(
    problem: Problem, options: Options, partition: Partition, outcome: Outcome
) -> Iterable[str]:
    if options.calibration != "bootstrap":
        is_fixed = partition.column_labels is not None or (
            partition.is_given and options.method == "fnac" and problem.is_square
        )
        if options.method.startswith("fnac") and not is_fixed:
            yield (
                f"{options.method} learns its column labels from the edges that it tests, so only "
                "calibration='bootstrap' gives it a valid p-value."
            )
        if options.method == "spectral":
            yield (
                "The Tracy-Widom law holds only for dense graphs without degree correction. Use "
                "calibration='bootstrap' for a p-value."
            )
    elif options.bootstrap_rule == "normal":
        yield (
            f"bootstrap_rule='normal' takes the mean and deviation of {options.n_bootstrap} draws "
            "as exact, which makes small p-values too small. Use bootstrap_rule='standardise' for "
            "a p-value."
        )
    if options.noise == "bernoulli" and not problem.is_binary:
        yield "noise='bernoulli' was asked for, but some counts exceed 1. Use noise='auto'."
    if options.noise == "poisson" and problem.is_binary and outcome.is_informative:
        density = problem.matrix.nnz / np.prod(problem.matrix.shape, dtype=float)
        if density > 0.05:
            yield "Poisson noise overstates how a dense binary matrix varies. Use noise='auto'."


def announce(found: Iterable[str]) -> None:
    """Raise each doubt as a warning that points at the caller's line."""
    for doubt in found:
        level, frame = 1, sys._getframe()
        while frame.f_back is not None and frame.f_code.co_filename.startswith(_PACKAGE):
            level, frame = level + 1, frame.f_back
        warnings.warn(doubt, ReliabilityWarning, stacklevel=level)
