"""The reordered matrix as a heat map with block borders."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import Normalize, PowerNorm, TwoSlopeNorm
from matplotlib.patheffects import withStroke

from nac_graph._types import Array
from nac_graph.inputs.options import SQUARE_KINDS
from nac_graph.plotting.style import LITERAL, short_name

SIZE = 5.6, 4.3
_SATURATING_QUANTILE = 0.98  # so that a few hubs do not wash out the rest
_MOST_BORDERS = 60
_LABELS_PER_SIDE = 26
_LEAST_ENRICHMENT = 1.5  # a narrower scale would make noise look like structure


class Margin(NamedTuple):
    """One side of the matrix: where its tiles and its clusters start, and what they are called."""

    edges: Array
    borders: Array
    title: str
    names: Sequence[object]


def draw_matrix(
    values: Array, down: Margin, across: Margin, kind: str, measure: str, ax: Axes
) -> None:
    """The tested side runs down the page, and each cluster starts with its largest totals."""
    is_counts = kind == "counts"
    norm, colours = _colour_scale(values, is_counts), "RdBu_r" if is_counts else "Blues"
    mesh = ax.pcolormesh(across.edges, down.edges, values, cmap=colours, norm=norm, rasterized=True)
    height, width = down.edges[-1], across.edges[-1]
    sides = (ax.hlines, down.borders, width), (ax.vlines, across.borders, height)
    for draw_lines, borders, length in sides:
        if len(borders) <= _MOST_BORDERS:
            weight = 0.8 if len(borders) < 12 else 0.4
            halo = withStroke(linewidth=2.2 * weight, foreground="white")  # shows on dark blocks
            draw_lines(borders[1:-1], 0, length, color="0.1", lw=weight, path_effects=[halo])
    ax.set(xlim=(0, width), ylim=(height, 0), xlabel=across.title, ylabel=down.title)
    if kind in SQUARE_KINDS:
        ax.set_box_aspect(1)
    _label_clusters(ax.yaxis, down.borders, down.names)
    if _label_clusters(ax.xaxis, across.borders, across.names) > 2:
        ax.tick_params(axis="x", labelrotation=90)
    ax.tick_params(length=0, labelsize="small")
    bar = ax.figure.colorbar(
        mesh,
        ax=ax,
        shrink=0.75,
        extend="max" if values.max() > norm.vmax else "neither",
        label=measure,
    )
    bar.ax.tick_params(labelsize="small")


def _colour_scale(values: Array, is_counts: bool) -> Normalize:
    filled = values[values > 0]
    top = float(np.quantile(filled, _SATURATING_QUANTILE)) if filled.size else 1.0
    if not is_counts:
        return PowerNorm(0.7, vmin=0, vmax=top)
    # Not logarithmic, or the zeros of sparse counts would drown everything else.
    top = max(top, _LEAST_ENRICHMENT)
    return TwoSlopeNorm(1, vmin=max(2 - top, 0), vmax=top)


def _label_clusters(axis: Axis, borders: Array, names: Sequence[object]) -> int:
    """Name each cluster at its middle, where there is room. Returns the longest name's length."""
    labels: dict[float, str] = {}
    last = -np.inf
    for start, end, name in zip(borders, borders[1:], names, strict=False):
        middle = (start + end) / 2
        text = short_name(name, 16)
        # Two digits side by side need more room than one, or than a name that is turned.
        room = borders[-1] / _LABELS_PER_SIDE * (1.4 if len(text) == 2 else 1)
        if end > start and middle - last >= room:
            labels[middle], last = text, middle
    axis.set_ticks(list(labels), list(labels.values()), **LITERAL)
    return max(map(len, labels.values()), default=0)
