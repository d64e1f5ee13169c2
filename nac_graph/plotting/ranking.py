"""The share of the structure that each attribute explains."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from nac_graph._types import Array
from nac_graph.plotting.chart import WIDTH
from nac_graph.plotting.style import BLUE, GREY, LITERAL, ORANGE, add_legend, open_frame, short_name

_MOST_BARS = 20


def ranking_size(n_attributes: int) -> tuple[float, float]:
    return WIDTH, max(2.2, 1.1 + 0.32 * min(n_attributes, _MOST_BARS))


def draw_ranking(
    names: Sequence[str], alone: Array, beyond: Array, of_tree: float | None, tree: str, ax: Axes
) -> None:
    """Two bars for each of the first attributes, and a line for the communities of the `tree`."""
    places = np.arange(min(len(names), _MOST_BARS))
    bars = (alone, -0.2, BLUE, "Alone"), (beyond, 0.2, ORANGE, "Beyond the others")
    for shares, shift, colour, label in bars:
        ax.barh(places + shift, np.nan_to_num(shares[places]), 0.38, color=colour, label=label)
    for place in places[np.isnan(alone[places])]:
        ax.text(0, place, "  not measured", color=GREY, fontsize="small", va="center")
    if of_tree is not None:
        ax.axvline(of_tree, color=GREY, linestyle="--", linewidth=1, label=tree)
    ax.set(xlim=(0, 1.02), ylim=(len(places) - 0.4, -0.6))
    ax.set_yticks(places, [short_name(name) for name in names[:_MOST_BARS]], **LITERAL)
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    ax.set_xlabel("Share of the held-out structure explained")
    is_cut = len(names) > _MOST_BARS
    ax.set_ylabel(f"The first {_MOST_BARS} of {len(names):,}" if is_cut else "Attribute")
    ax.tick_params(labelsize="small")
    add_legend(ax)
    open_frame(ax)
