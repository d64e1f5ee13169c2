"""An alluvial diagram: how the nodes flow between communities, from each network to the next."""

from collections.abc import Hashable, Sequence
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from nac_graph._types import Array
from nac_graph.plotting.chart import WIDTH
from nac_graph.plotting.looks import UNSEEN
from nac_graph.plotting.style import GREY, LITERAL, short_name

_MOST_BARS = 20  # of communities; the others share one
_HALF_WIDTH = 0.04  # of a bar, where the networks are 1 apart
_GAPS = 0.2  # of the nodes' height, in all
_THINNEST = 0.003  # of the height, so that one node's flow is seen
_NONE_COLOUR = "#dddddd"


def flows_size(n_networks: int) -> tuple[float, float]:
    return float(np.clip(1 + 0.9 * n_networks, WIDTH, 2 * WIDTH)), 4.7


def draw_flows(
    labels: Array, networks: Sequence[Hashable], colours: Sequence[str], ax: Axes
) -> None:
    """`labels` is networks x nodes, with -1 for none. A flow has the colour of its source."""
    bars, shown = _bars(labels[:, (labels >= 0).any(axis=0)])
    titles = [*map(str, shown), "others", "none"]
    fills = [*(colours[label] for label in shown), UNSEEN.colour, _NONE_COLOUR]
    sizes = np.array([np.bincount(own, minlength=len(titles)) for own in bars])
    # A community has one height on the page, so that only a change makes a slanted flow.
    room = sizes.max(axis=0)
    room = room + (room > 0) * _GAPS * room.sum() / np.count_nonzero(room)
    tops, height = room.cumsum() - room, room.sum()
    for x, of_network in enumerate(sizes):
        for bar in np.flatnonzero(of_network):
            corner, extent = (x - _HALF_WIDTH, tops[bar]), max(of_network[bar], _THINNEST * height)
            ax.add_patch(Rectangle(corner, 2 * _HALF_WIDTH, extent, color=fills[bar], linewidth=0))
    for x, (before, after) in enumerate(pairwise(bars)):
        flows = np.bincount(before * len(titles) + after, minlength=len(titles) ** 2)
        _draw_ribbons(flows.reshape(len(titles), -1), x, tops, fills, _THINNEST * height, ax)
    used = np.flatnonzero(room)
    ax.set(xlim=(-2 * _HALF_WIDTH, len(bars) - 1 + 2 * _HALF_WIDTH), ylim=(height, -0.01 * height))
    ax.set_yticks((tops + sizes.max(axis=0) / 2)[used], [titles[bar] for bar in used])
    _label_networks(networks, ax)
    ax.set_ylabel("Community")
    ax.tick_params(length=0, labelsize="small")
    ax.spines[:].set_visible(False)


def _bars(labels: Array) -> tuple[Array, Array]:
    """Each node's bar in each network, and the labels that have one of their own.

    Those that most nodes leave or join come first, and then the largest.
    """
    k = int(labels.max()) + 1
    is_step = (labels[1:] != labels[:-1]) & (labels[1:] >= 0) & (labels[:-1] >= 0)
    n_steps = np.bincount(np.append(labels[1:][is_step], labels[:-1][is_step]), minlength=k)
    sizes = np.bincount(labels[labels >= 0], minlength=k)
    shown = np.sort(np.lexsort((-sizes, -n_steps))[: min(_MOST_BARS, np.count_nonzero(sizes))])
    bars = np.append(np.full(k, len(shown)), len(shown) + 1)
    bars[shown] = np.arange(len(shown))
    return bars[labels], shown


def _draw_ribbons(
    flows: Array, x: int, tops: Array, fills: Sequence[str], thinnest: float, ax: Axes
) -> None:
    """`flows` is bars x bars. The last bar is for nodes without a label."""
    starts = tops[:, None] + flows.cumsum(axis=1) - flows
    ends = tops + flows.cumsum(axis=0) - flows
    along = np.linspace(0, 1, 40)
    xs, ease = x + _HALF_WIDTH + along * (1 - 2 * _HALF_WIDTH), along**2 * (3 - 2 * along)
    for source, target in zip(*np.nonzero(flows), strict=True):
        upper = starts[source, target] + ease * (ends[source, target] - starts[source, target])
        is_absence = max(source, target) == len(fills) - 1
        is_change = source != target and not is_absence
        colour = _NONE_COLOUR if is_absence else fills[source]
        lower, alpha = upper + max(flows[source, target], thinnest), 0.9 if is_change else 0.3
        ax.fill_between(xs, upper, lower, color=colour, alpha=alpha, linewidth=0, zorder=is_change)


def _label_networks(networks: Sequence[Hashable], ax: Axes) -> None:
    step = -(-len(networks) // 20)
    names = [short_name(name, 18) for name in networks[::step]]
    is_crowded = len(names) > 2 and len(names) * max(map(len, names)) > 60
    ax.set_xticks(range(0, len(networks), step), names, rotation=90 * is_crowded, **LITERAL)
    ax.set_xlabel("Network", color=GREY)
