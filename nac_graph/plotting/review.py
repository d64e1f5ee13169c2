"""A user's clusters under their tree, with the advice for each."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from nac_graph._types import Array
from nac_graph.plotting.chart import WIDTH
from nac_graph.plotting.style import LITERAL, RED, short_name
from nac_graph.plotting.tree import Splits, draw_branches

_MOST_NAMED = 70  # rows that have room for a name
_LOOKS = {"keep": ("0.15", "o"), "merge": ("#8b4aa0", "s"), "split": (RED, "D")}


class Rows(NamedTuple):
    """For each part from the top down, but for the names of the mended `communities`."""

    clusters: Sequence[object]
    sizes: Array
    advice: Sequence[str]
    communities: Array
    community_names: Sequence[object]
    remarks: Sequence[str]  # a verdict and a stability, or nothing


def review_size(n_rows: int) -> tuple[float, float]:
    return WIDTH + 1.8, 1.7 + 0.19 * np.clip(n_rows, 8, _MOST_NAMED)


def draw_review(splits: Splits, rows: Rows, ax: Axes) -> None:
    """The root is on the left. A grey band holds what becomes one community."""
    n, advice = len(rows.sizes), np.array(rows.advice)
    draw_branches(splits, n, ax)
    starts = np.flatnonzero(np.diff(rows.communities, prepend=-1, append=-1))
    for start, end in pairwise(starts):
        if end - start > 1:
            ax.axhspan(start - 0.42, end - 0.58, color="0.93", linewidth=0, zorder=0)
    for word, (colour, marker) in _LOOKS.items():
        if len(places := np.flatnonzero(advice == word)):
            style: Any = {
                "color": colour,
                "ms": 5 if n <= _MOST_NAMED else 2,
                "label": word.title(),
            }
            style["rasterized"] = n > _MOST_NAMED
            ax.plot(np.full(len(places), n + 1), places, marker, clip_on=False, **style)
    ax.set(xscale="log", xlim=(1, n + 1), ylim=(n - 0.4, -0.6))
    _name_rows(rows, ax)
    ax.tick_params(axis="x", which="both", bottom=False, labelbottom=False)
    ax.set_xlabel("Splits, from coarse to fine")
    remarks = ",\nor its verdict and stability" if any(rows.remarks) else ""
    ax.set_ylabel(f"Your cluster (size) → where it goes{remarks}")
    ax.yaxis.set_label_position("right")
    ax.spines[:].set_visible(False)
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4, fontsize="small", frameon=False)


def _name_rows(rows: Rows, ax: Axes) -> None:
    """Each row or, if they are too many, the largest that there is room for."""
    n, named = len(rows.sizes), list[int]()
    for row in np.argsort(-rows.sizes, kind="stable").tolist():
        if all(abs(row - taken) >= n / _MOST_NAMED for taken in named):
            named.append(row)
    ax.yaxis.tick_right()
    ax.set_yticks(named, [_text(rows, row) for row in named], size="small", **LITERAL)
    ax.tick_params(axis="y", length=0, pad=7)
    for row, label in zip(named, ax.get_yticklabels(), strict=True):
        label.set_color(_LOOKS[rows.advice[row]][0])


def _text(rows: Rows, row: int) -> str:
    cluster, advice = rows.clusters[row], rows.advice[row]
    community = rows.community_names[rows.communities[row]]
    text = (
        f"{'part of ' if advice == 'split' else ''}{short_name(cluster, 20)} ({rows.sizes[row]:,})"
    )
    text = f"{text} {rows.remarks[row]}".rstrip()
    return text if community == cluster else f"{text} → {short_name(community, 20)}"
