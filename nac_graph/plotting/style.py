"""The look that all plots share."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from nac_graph._types import Array
from nac_graph.inputs.wording import one_line

# From Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, RED, GREEN, ORANGE, GREY = "#0072b2", "#d55e00", "#009e73", "#e69f00", "#666666"
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}  # a name is never a formula
_MOST_TICKS = 13


def short_name(name: object, longest: int = 26) -> str:
    """A name on one line, without the control characters that would break an SVG file."""
    text = one_line(str(name))
    if len(text) <= longest:
        return text
    tail = longest // 3  # names often differ only at the end
    return f"{text[: longest - tail - 1]}…{text[-tail:]}"


def open_frame(ax: Axes) -> None:
    """Leave only the two axes that carry a scale."""
    ax.spines[["top", "right"]].set_visible(False)


def label_k_axis(ax: Axes, ks: Array, noun: str) -> None:
    ax.set_xlabel(f"Number of {noun}, K")
    ax.set_xlim(ks[0] - 0.5, ks[-1] + 0.5)
    if ks[-1] - ks[0] < _MOST_TICKS:
        ax.set_xticks(range(ks[0], ks[-1] + 1))
    else:
        ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    ax.tick_params(labelsize="small")
    open_frame(ax)


def add_legend(ax: Axes) -> None:
    """Put the legend where it hides the least, and leave the top free for the user's title."""
    ax.legend(loc="best", fontsize="small", edgecolor="none", framealpha=0.85, handletextpad=0.5)
