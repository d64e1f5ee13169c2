"""Misfit by community."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from nac_graph.plotting.chart import WIDTH
from nac_graph.plotting.style import BLUE, GREY, LITERAL, RED, open_frame, short_name
from nac_graph.results.fit import NOTABLE_MISFIT, FitResult

_MOST_BARS = 30


def misfit_size(test: FitResult) -> tuple[float, float]:
    """A figure with a line for each bar."""
    return WIDTH, max(2.2, 1.1 + 0.18 * min(test.k, _MOST_BARS))


def draw_misfit(test: FitResult, ax: Axes) -> None:
    """One bar for each community, or for the worst ones if there are many."""
    noun = "Community" if test.run.is_square else f"{test.run.axis[:-1].title()} cluster"
    shown, title = np.arange(test.k), f"{noun} (size)"
    if test.k > _MOST_BARS:
        shown = np.argsort(-test.community_misfit, kind="stable")[:_MOST_BARS]
        title += f", the worst {_MOST_BARS} of {test.k:,}"
    misfit, sizes, places = (
        test.community_misfit[shown],
        test.community_sizes,
        np.arange(len(shown)),
    )
    known = np.isfinite(misfit)
    colours = [RED if value > NOTABLE_MISFIT else BLUE for value in misfit[known]]
    ax.barh(places[known], misfit[known], height=0.7, color=colours)
    for place in places[~known]:
        ax.text(0, place, "  not measured", color=GREY, fontsize="small", va="center")
    ax.axvline(0, color="black", linewidth=0.8)
    ax.axvline(NOTABLE_MISFIT, color=GREY, linestyle="--", linewidth=1)
    low, high = misfit[known].min(initial=0), misfit[known].max(initial=NOTABLE_MISFIT)
    margin = 0.05 * (high - low)
    ax.set_xlim(low - margin, high + margin)
    ax.set_ylim(len(shown) - 0.3, -0.7)
    names = [f"{short_name(test.community_names[c])} ({sizes[c]:,})" for c in shown]
    ax.set_yticks(places, names, **LITERAL)
    ax.tick_params(labelsize="small")
    ax.set_xlabel(f"Misfit (standard deviations; dashed at {NOTABLE_MISFIT:g})")
    ax.set_ylabel(title)
    open_frame(ax)
