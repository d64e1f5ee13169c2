"""Misfit by community."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from nac_graph._types import Array
from nac_graph.plotting.chart import WIDTH
from nac_graph.plotting.style import BLUE, GREY, LITERAL, RED, open_frame, short_name

_MOST_BARS = 30


def misfit_size(k: int) -> tuple[float, float]:
    return WIDTH, max(2.2, 1.1 + 0.18 * min(k, _MOST_BARS))


def draw_misfit(
    misfit: Array, sizes: Array, names: Sequence[object], noun: str, notable: float, ax: Axes
) -> None:
    """One bar for each community, or for the worst ones if there are many."""
    shown, title = np.arange(len(misfit)), f"{noun} (size)"
    if len(misfit) > _MOST_BARS:
        shown = np.argsort(-misfit, kind="stable")[:_MOST_BARS]
        title += f", the worst {_MOST_BARS} of {len(misfit):,}"
    misfit, places = misfit[shown], np.arange(len(shown))
    known = np.isfinite(misfit)
    colours = [RED if value > notable else BLUE for value in misfit[known]]
    ax.barh(places[known], misfit[known], height=0.7, color=colours)
    for place in places[~known]:
        ax.text(0, place, "  not measured", color=GREY, fontsize="small", va="center")
    ax.axvline(0, color="black", linewidth=0.8)
    ax.axvline(notable, color=GREY, linestyle="--", linewidth=1)
    low, high = misfit[known].min(initial=0), misfit[known].max(initial=notable)
    margin = 0.05 * (high - low)
    ax.set_xlim(low - margin, high + margin)
    ax.set_ylim(len(shown) - 0.3, -0.7)
    ticks = [f"{short_name(names[c])} ({sizes[c]:,})" for c in shown.tolist()]
    ax.set_yticks(places, ticks, **LITERAL)
    ax.tick_params(labelsize="small")
    ax.set_xlabel(f"Misfit (standard deviations; dashed at {notable:g})")
    ax.set_ylabel(title)
    open_frame(ax)
