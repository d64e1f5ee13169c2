"""The paper's simulations: selection accuracy against degree, and ROC curves."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from sklearn.metrics import roc_auc_score, roc_curve

import nac_graph
from benchmarks import common
from benchmarks.settings import PAPERS_BOOTSTRAP, Setting, alone, graph
from nac_graph import models

PAPER: dict[str, Any] = {"method": "snac+", "calibration": "asymptotic", "clusterer": "spectral"}
_SELECTORS: dict[str, dict[str, Any]] = {
    "ours": {},
    "SNAC+": PAPER,
    "FNAC+": {"method": "fnac+", **PAPERS_BOOTSTRAP},
    "AS": {"method": "spectral", **PAPERS_BOOTSTRAP},
    "BIC": {"method": "bic", "clusterer": "spectral"},
    "BH": {"method": "bethe-hessian"},
    "NCV": {"method": "ncv"},
    "ECV": {"method": "ecv"},
}
_TESTS = ("ours", "SNAC+", "FNAC+", "AS", "LR")
_COLOURS = {name: f"C{i}" for i, name in enumerate([*list(_SELECTORS)[1:], "LR"])} | {"ours": "k"}


def _hits(setting: Setting, rng: np.random.Generator) -> list[bool]:
    matrix = setting.draw(rng).matrix
    return [nac_graph.select_k(matrix, 6, rng=rng, **alone(o)).k == 4 for o in _SELECTORS.values()]


def accuracy_against_degree(run: Any, degrees: Sequence[float]) -> Figure:
    """n = 5,000 and K = 4, for B1 and B2. Every method but ours uses the paper's clustering."""
    figure = Figure(figsize=(9, 3.4), layout="constrained")
    families = {
        "B1": models.planted_partition(4, 0.2),
        "B2": partial(models.permuted_connectivity, 4),
    }
    common.print_header("Accuracy", *_SELECTORS)
    for ax, (family, blocks) in zip(
        figure.subplots(1, 2, sharey=True), families.items(), strict=True
    ):
        accuracy = []
        for degree in degrees:
            accuracy.append(run(partial(_hits, graph(5000, blocks, degree))).mean(axis=0))
            common.print_row(f"{family}, degree {degree}", *(f"{a:.2f}" for a in accuracy[-1]))
        for name, line in zip(_SELECTORS, np.transpose(accuracy), strict=True):
            ax.plot(degrees, line, "o-", color=_COLOURS[name], label=name, alpha=0.8, markersize=4)
        ax.set(title=family, xlabel="Mean degree", xticks=degrees)
    figure.axes[0].set_ylabel("Share of graphs with K = 4 chosen")
    figure.legend(*ax.get_legend_handles_labels(), loc="outside right center", frameon=False)
    return figure


def _statistics(
    n: int, k: int, is_latent: bool, degree: float, rng: np.random.Generator
) -> list[float]:
    """Each test's statistic for K = 4, on one graph with `k` communities of sizes 1:2:...:k.

    The last two are the likelihood ratios of 3 and of 5 communities to 4, up to constants.
    """
    theta = models.pareto_propensities(n, rng=rng)
    shared: dict[str, Any] = {
        "mean_degree": degree,
        "sizes": range(1, k + 1),
        "propensities": theta,
    }
    if is_latent:
        matrix = models.sample_dclvm(n, k, rng=rng, **shared).matrix
    else:
        matrix = models.sample_dcsbm(n, models.planted_partition(k, 0.1), rng=rng, **shared).matrix
    test: Any = partial(nac_graph.nac_test, matrix, 4, rng=rng)
    three, four, five = nac_graph.select_k(
        matrix, 5, k_min=3, method="bic", clusterer="spectral", rng=rng
    ).statistics
    return [
        test().statistic,
        *(
            test(**PAPER | {"method": method}).statistic
            for method in ("snac+", "fnac+", "spectral")
        ),
        three - four,
        five - four,
    ]


def roc_curves(run: Any, sizes: Sequence[int]) -> Figure:
    """A DCSBM with K = 4 against other numbers of communities, and against the DCLVM."""
    alternatives = {
        "DCSBM, K = 5": (5, False, 15),
        "DCSBM, K = 3": (3, False, 15),
        "DCLVM, K = 5": (5, True, 8),
        "DCLVM, K = 4": (4, True, 8),
        "DCLVM, K = 3": (3, True, 8),
    }
    figure = Figure(figsize=(12, 2.7 * len(sizes)), layout="constrained")
    grid = figure.subplots(len(sizes), len(alternatives), sharex=True, sharey=True, squeeze=False)
    common.print_header("Area under the ROC curve", *_TESTS)
    for n, axes in zip(sizes, grid, strict=True):
        nulls = {degree: run(partial(_statistics, n, 4, False, degree)) for degree in (15, 8)}
        for ax, (name, model) in zip(axes, alternatives.items(), strict=True):
            values = np.concatenate([nulls[model[2]], run(partial(_statistics, n, *model))])
            is_alternative = np.arange(len(values)) >= len(values) // 2
            *columns, three, five = values.T
            columns += {3: [three], 4: [], 5: [five]}[model[0]]  # LR needs two different K
            areas = []
            for test, column in zip(_TESTS, columns, strict=False):
                ax.plot(
                    *roc_curve(is_alternative, column)[:2],
                    color=_COLOURS[test],
                    label=test,
                    alpha=0.8,
                )
                areas.append(f"{roc_auc_score(is_alternative, column):.2f}")
            common.print_row(f"{name}, n = {n:,}", *areas, *[""] * (len(_TESTS) - len(areas)))
            ax.set_title(f"{name}, n = {n:,}", fontsize="medium")
    figure.supxlabel("False positive rate")
    figure.supylabel("True positive rate")
    figure.legend(*ax.get_legend_handles_labels(), loc="outside right center", frameon=False)
    return figure
