"""A tree of communities, with their sizes and the evidence for each split."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import NullLocator

from nac_graph._types import Array
from nac_graph.plotting.chart import WIDTH
from nac_graph.plotting.style import BLUE, GREEN, GREY, ORANGE, RED

_MOST_NAMED = 40  # rows that have room for a name
_MOST_VECTORS = 500  # forks; more are drawn as pixels, which keeps a file small
_EVIDENCE_WIDTH = 0.11  # of the axis
_LOOKS = {
    "distinct": (BLUE, "-", "Distinct"),
    "touching": ("#cc79a7", "-", "Touching"),
    "untested": ("0.75", "-", "Untested"),
    "same": (GREY, ":", "Not confirmed"),
    "slight": (GREEN, ":", "Slight"),
    "gradient": (GREEN, "--", "Gradient"),
    "confounded": (ORANGE, "-.", "Confounded"),
}


class Splits(NamedTuple):
    """From the root's on. `spans` are the first leaf, the first of the second side, and the end."""

    spans: Array
    verdicts: Array
    evidence: list[str]


class Leaves(NamedTuple):
    """From the top down. A graph also has a verdict and a stability for each community."""

    sizes: Array
    communities: Array
    verdicts: Sequence[str] = ()
    stabilities: Array | None = None


def tree_size(n_leaves: int) -> tuple[float, float]:
    return WIDTH + 1, 2.2 + 0.14 * min(n_leaves, _MOST_NAMED)


def draw_tree(
    splits: Splits, leaves: Leaves, k: int, levels: tuple[int, ...], nouns: Sequence[str], ax: Axes
) -> None:
    """The root is on the left. `nouns` are for several clusters, for one, and for its members."""
    n = len(leaves.sizes)
    draw_branches(splits, n, ax)
    for level in levels:
        colour, label = (RED, f"Default cut, K = {k}") if level == k else ("0.85", None)
        ax.axvline(_middle(level), color=colour, linewidth=1, zorder=0, label=label)
    ax.set(xscale="log", xlim=(1, n + 1), ylim=(n - 0.4, -0.8 - n / 100))
    ax.set_xticks([_middle(level) for level in levels], list(map(str, levels)))
    ax.xaxis.set_minor_locator(NullLocator())
    ax.set_xlabel(f"Number of {nouns[0]}, at the levels worth a look")
    _name_rows(leaves, nouns[1], nouns[2], ax)
    ax.spines[["top", "left", "right"]].set_visible(False)
    ax.tick_params(labelsize="small")
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4, fontsize="small", frameon=False)


def _middle(k: int) -> float:
    """The split into `k` clusters is drawn at `k`, and they last until the next."""
    return float(np.sqrt(k * (k + 1)))


def draw_branches(splits: Splits, n: int, ax: Axes) -> None:
    tips = [(n + 1.0, float(leaf)) for leaf in range(n)]  # of the branch that starts at each leaf
    forks = []
    for number in reversed(range(n - 1)):
        (start, place, _), x = splits.spans[number], number + 2.0
        first, second = tips[start], tips[place]
        forks.append([first, (x, first[1]), (x, second[1]), second])
        tips[start] = x, (first[1] + second[1]) / 2
        room = np.log(min(first[0], second[0]) / x) / np.log(n + 1)
        if room >= _EVIDENCE_WIDTH and second[1] - first[1] >= n / _MOST_NAMED:
            ax.text(x, tips[start][1], f" {splits.evidence[number]}", size=6, c="0.25", va="center")
    width, verdicts = 1.3 if n <= _MOST_NAMED else 0.6, splits.verdicts[::-1]
    ax.plot([1, tips[0][0]], [tips[0][1]] * 2, color=BLUE, linewidth=width)
    for wanted, (colour, style, label) in _LOOKS.items():
        if matching := [
            fork for fork, found in zip(forks, verdicts, strict=True) if found == wanted
        ]:
            lines = LineCollection(matching, color=colour, ls=style, lw=width, label=label)
            lines.set_rasterized(n > _MOST_VECTORS)
            ax.add_collection(lines)


def _name_rows(leaves: Leaves, cluster: str, members: str, ax: Axes) -> None:
    """Each leaf or, if they are too many, the largest communities that there is room for."""
    sizes, communities, verdicts, stabilities = leaves
    n, totals = len(sizes), np.bincount(communities, sizes).astype(int)
    rows = {float(leaf): (communities[leaf], sizes[leaf]) for leaf in range(n)}
    if n > _MOST_NAMED:
        middles, rows = np.bincount(communities, np.arange(n)) / np.bincount(communities), {}
        for community, middle in enumerate(middles):
            if all(abs(middle - taken) >= n / _MOST_NAMED for taken in rows):
                rows[middle] = community, totals[community]
    names = [f"{community} ({size:,})" for community, size in rows.values()]
    where = " in the leaf" if len(totals) < n <= _MOST_NAMED else ""
    title = f"{cluster} ({members}{where})"
    if stabilities is not None:
        firsts = np.unique([community for community, _ in rows.values()], return_index=True)
        for community, row in zip(*firsts, strict=True):
            names[row] += f" {_LOOKS[verdicts[community]][2].lower()}, {stabilities[community]:.2f}"
        title += ",\nverdict and stability"
    ax.yaxis.tick_right()
    ax.yaxis.set_label_position("right")
    ax.set_yticks(list(rows), names)
    ax.tick_params(axis="y", length=0)
    ax.set_ylabel(title)
