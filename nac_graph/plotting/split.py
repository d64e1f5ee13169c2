"""The held-out scores of one split, which show a valley or its absence."""

import numpy as np
from matplotlib.axes import Axes

from nac_graph._types import Array
from nac_graph.plotting.style import BLUE, LITERAL, ORANGE, open_frame, short_name


def draw_split(
    histogram: Array, span: tuple[float, float], markers: list[list[str]], title: str, ax: Axes
) -> None:
    """`histogram` and `markers` are by side. The sides are stacked, so the outline is their sum."""
    edges = np.linspace(*span, histogram.shape[1] + 1)
    below = np.zeros(histogram.shape[1])
    for counts, names, side, colour in zip(
        histogram, markers, ("Left", "Right"), (BLUE, ORANGE), strict=True
    ):
        label = f"{side}, high in {', '.join(short_name(name, 16) for name in names)}"
        ax.stairs(below + counts, edges, baseline=below, fill=True, color=colour, label=label)
        below = below + counts
    ax.set(xlim=span, ylim=(0, 1.3 * max(below.max(), 1)), ylabel="Held-out members")
    ax.set_xlabel(f"Score, from the left side to the right\n{title}")
    ax.tick_params(labelsize="small")
    open_frame(ax)
    for text in ax.legend(loc="upper left", fontsize="small", frameon=False).get_texts():
        text.set(**LITERAL)
