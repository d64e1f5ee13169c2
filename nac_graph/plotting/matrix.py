"""The reordered matrix as a heat map with block borders."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import Normalize, PowerNorm, TwoSlopeNorm
from matplotlib.patheffects import withStroke

from nac_graph._types import Array
from nac_graph.plotting.style import LITERAL, short_name
from nac_graph.results import BiclusterResult, FitResult

_SATURATING_QUANTILE = 0.98  # so that a few hubs do not wash out the rest
_MOST_BORDERS = 60
_LABELS_PER_SIDE = 26
_LEAST_ENRICHMENT = 1.5  # a narrower scale would make noise look like structure


def draw_matrix(result: FitResult | BiclusterResult, ax: Axes) -> None:
    """The tested side runs down the page, and each cluster starts with its largest totals."""
    picture, run = result.picture, result.run
    is_counts = run.kind == "counts"
    values, norm = picture.values, _colour_scale(picture.values, is_counts)
    mesh = ax.pcolormesh(
        picture.column_edges,
        picture.row_edges,
        values,
        cmap="RdBu_r" if is_counts else "Blues",
        norm=norm,
        rasterized=True,
    )
    height, width = picture.row_edges[-1], picture.column_edges[-1]
    for draw_lines, borders, length in (
        (ax.hlines, picture.row_borders, width),
        (ax.vlines, picture.column_borders, height),
    ):
        if len(borders) <= _MOST_BORDERS:
            weight = 0.8 if len(borders) < 12 else 0.4
            halo = withStroke(linewidth=2.2 * weight, foreground="white")  # shows on dark blocks
            draw_lines(borders[1:-1], 0, length, color="0.1", lw=weight, path_effects=[halo])
    ax.set(xlim=(0, width), ylim=(height, 0))
    if run.is_square:
        ax.set_box_aspect(1)
    _label_sides(result, ax)
    bar = ax.figure.colorbar(
        mesh,
        ax=ax,
        shrink=0.75,
        extend="max" if values.max() > norm.vmax else "neither",
        label="Observed over expected count" if is_counts else "Mean edges per pair",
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


def _label_sides(result: FitResult | BiclusterResult, ax: Axes) -> None:
    run = result.run
    names = result.community_names if isinstance(result, FitResult) else range(result.k_rows)
    column_names: Sequence[object] = names
    if run.is_square:
        is_directed = run.kind == "directed"
        titles = ("Source community", "Target community") if is_directed else ("Community",) * 2
    else:
        side, other = ("Row", "Column") if run.axis == "rows" else ("Column", "Row")
        titles = f"{side} cluster", f"{other}s, by the {side.lower()} cluster that favours them"
        if isinstance(result, BiclusterResult) or run.options.get("column_labels"):
            titles = titles[0], f"{other} cluster"
            column_names = range(len(result.picture.column_borders) - 1)
    ax.set(ylabel=titles[0], xlabel=titles[1])
    _label_clusters(ax.yaxis, result.picture.row_borders, names)
    if _label_clusters(ax.xaxis, result.picture.column_borders, column_names) > 2:
        ax.tick_params(axis="x", labelrotation=90)
    ax.tick_params(length=0, labelsize="small")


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
