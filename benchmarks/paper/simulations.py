"""The paper's simulations: selection accuracy against degree, and ROC curves."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from sklearn.metrics import roc_curve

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
    """Whether each method chooses K = 4 on one graph."""
    matrix, seed = setting.draw(rng).matrix, int(rng.integers(2**32))
    return [nac_graph.select_k(matrix, 6, rng=seed, **alone(o)).k == 4 for o in _SELECTORS.values()]


def accuracy_against_degree(run: Any, degrees: Sequence[float]) -> Figure:
    """n = 5,000 and K = 4, for B1 and B2. Every method but ours uses the paper's clustering.

    A share p of m graphs has the binomial standard error `sqrt(p (1 - p) / m)`.
    """
    figure = Figure(figsize=(9, 3.4), layout="constrained")
    families = {
        "B1": models.planted_partition(4, 0.2),
        "B2": partial(models.permuted_connectivity, 4),
    }
    common.print_header("Accuracy (standard error)", *_SELECTORS)
    for ax, (family, blocks) in zip(
        figure.subplots(1, 2, sharey=True), families.items(), strict=True
    ):
        hits = np.array([run(partial(_hits, graph(5000, blocks, degree))) for degree in degrees])
        shares = hits.mean(axis=1)  # degrees x methods
        errors = np.sqrt(shares * (1 - shares) / hits.shape[1])
        for degree, *row in zip(degrees, shares, errors, strict=True):
            common.print_row(f"{family}, degree {degree}", *map(_with_error, *row))
        # The methods are set side by side, or those that are always right would hide each other.
        shifts = np.linspace(-0.4, 0.4, len(_SELECTORS))
        for name, shift, share, error in zip(_SELECTORS, shifts, shares.T, errors.T, strict=True):
            style: dict[str, Any] = {"color": _COLOURS[name], "alpha": 0.8, "markersize": 4}
            ax.errorbar(np.add(degrees, shift), share, error, fmt="o-", label=name, **style)
        ax.set(title=family, xlabel="Mean degree", xticks=degrees)
    figure.axes[0].set_ylabel("Share of graphs with K = 4 chosen")
    figure.legend(*ax.get_legend_handles_labels(), loc="outside right center", frameon=False)
    return figure


def _with_error(estimate: float, standard_error: float) -> str:
    return f"{estimate:.2f} ({standard_error:.2f})"


def area_under_roc(null: Any, alternative: Any) -> tuple[float, float]:
    """The chance that a statistic is larger under the alternative, and its standard error.

    A tie counts half. The variance is that of DeLong, DeLong and Clarke-Pearson (1988): for each
    sample, the variance of its members' shares of wins over the sample's size, summed.
    """
    wins = (1 + np.sign(np.subtract.outer(alternative, null))) / 2
    variance = sum(wins.mean(axis).var(ddof=1) / wins.shape[1 - axis] for axis in (0, 1))
    return float(wins.mean()), float(np.sqrt(variance))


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
    seed = int(rng.integers(2**32))
    test: Any = partial(nac_graph.nac_test, matrix, 4, rng=seed)
    three, four, five = nac_graph.select_k(
        matrix, 5, k_min=3, method="bic", clusterer="spectral", rng=seed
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
    common.print_header("Area under the ROC curve (standard error)", *_TESTS)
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
                areas.append(_with_error(*area_under_roc(*np.split(column, 2))))
            common.print_row(f"{name}, n = {n:,}", *areas, *[""] * (len(_TESTS) - len(areas)))
            ax.set_title(f"{name}, n = {n:,}", fontsize="medium")
    figure.supxlabel("False positive rate")
    figure.supylabel("True positive rate")
    figure.legend(*ax.get_legend_handles_labels(), loc="outside right center", frameon=False)
    return figure
