"""The statistic, or a method's score, against K."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import StrMethodFormatter, SymmetricalLogLocator
from scipy import optimize, special

from nac_graph._types import Array
from nac_graph.fit_tests.spectral import tracy_widom_pvalue
from nac_graph.plotting.style import BLUE, GREY, RED, add_legend, label_k_axis
from nac_graph.results import SelectionResult

_SCORES = {
    "bic": "BIC (higher is better)",
    "bethe-hessian": "Kth smallest eigenvalue of the Bethe Hessian",
    "ncv": "NCV loss (lower is better)",
    "ecv": "ECV loss (lower is better)",
}
_LINEAR_UP_TO = 10  # times the threshold; beyond that a linear scale would hide it


def draw_selection(selection: SelectionResult, ax: Axes) -> None:
    """Each K that was tried, the threshold if there is one, and the choice."""
    ax.plot(selection.ks, selection.statistics, color=BLUE, linewidth=1.2)
    if selection.pvalues is None:
        _draw_scores(selection, ax)
    else:
        _draw_tests(selection, selection.pvalues, ax)
    role = "Chosen" if selection.profile is None else "None fits; elbow"
    ax.axvline(selection.k, color=RED, linewidth=1.2, zorder=1, label=f"{role}, K = {selection.k}")
    label_k_axis(ax, np.union1d(selection.ks, [selection.k]), selection.run)
    add_legend(ax)


def _draw_scores(selection: SelectionResult, ax: Axes) -> None:
    method = selection.run.options["method"]
    ax.plot(selection.ks, selection.statistics, "o", color=BLUE, markersize=5)
    if method == "bethe-hessian":
        ax.axhline(0, color=GREY, linestyle="--", linewidth=1, label="Eigenvalues below 0 count")
    ax.set_ylabel(_SCORES.get(method, "Score"))
    ax.ticklabel_format(axis="y", useOffset=False, style="plain")


def _draw_tests(selection: SelectionResult, pvalues: Array, ax: Axes) -> None:
    ks, statistics, rejected = selection.ks, selection.statistics, pvalues <= selection.alpha
    for mask, face, label in ((rejected, BLUE, "Rejected"), (~rejected, "white", "Not rejected")):
        if mask.any():
            ax.plot(ks[mask], statistics[mask], "o", color=BLUE, mfc=face, ms=5, label=label)
    threshold, is_exact = _threshold(selection, pvalues)
    label = f"{'Threshold' if is_exact else 'Rough threshold'}, level {selection.alpha:.2g}"
    ax.axhline(threshold, color=GREY, linestyle="--", linewidth=1, label=label)
    scale = ""
    if statistics.max() > _LINEAR_UP_TO * max(threshold, 5):
        ax.set_yscale("symlog", linthresh=10)
        ax.yaxis.set_minor_locator(SymmetricalLogLocator(base=10, linthresh=10, subs=range(2, 10)))
        ax.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
        ax.set_ylim(min(1.3 * statistics.min() - 1, -1), 1.5 * statistics.max())
        scale = ", log scale above 10"
    ax.set_ylabel(f"Statistic ({selection.run.options['method']}){scale}")


def _threshold(selection: SelectionResult, pvalues: Array) -> tuple[float, bool]:
    """The statistic whose p-value is alpha, and whether that holds exactly at every K."""
    options, alpha = selection.run.options, selection.alpha
    if options["calibration"] == "bootstrap" and options["bootstrap_rule"] == "standardise":
        n_draws = options["n_bootstrap"]
        return float(-special.stdtrit(n_draws - 1, alpha) * np.sqrt(1 + 1 / n_draws)), True
    if options["method"] == "spectral" and options["calibration"] == "asymptotic":
        return optimize.brentq(lambda value: tracy_widom_pvalue(value) - alpha, -10, 500), True
    # A p-value that allows for skew, or counts draws, has a different threshold at each K.
    is_normal = np.isclose(special.ndtr(-selection.statistics), pvalues, rtol=1e-6, atol=0)
    return float(-special.ndtri(alpha)), bool((is_normal | (selection.statistics == 0)).all())
