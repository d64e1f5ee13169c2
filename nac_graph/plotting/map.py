"""The map: a dot for each node or row, or a disc for each community."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection, LineCollection
from matplotlib.colors import to_hex, to_rgb
from matplotlib.lines import Line2D
from scipy import sparse

from nac_graph._types import Array
from nac_graph.plotting.layout import ASPECT, place_linked
from nac_graph.plotting.looks import UNSEEN, Look, choose_looks
from nac_graph.plotting.map_names import (
    FONT,
    MOST_WITH_NOTES,
    Hidden,
    Key,
    draw_names,
    write_on_discs,
)
from nac_graph.plotting.shading import Shading
from nac_graph.plotting.style import GREY

SIZE = 5.2, 4.7
MOST_DISCS = 300
_LEAST_HOLLOW = 1.4  # points of radius, below which a hollow dot looks filled
_MOST_VECTORS = 300  # dots or lines; more are drawn as pixels, which keeps a file small


@dataclass(frozen=True, eq=False)
class Dots:
    """The nodes of a small graph, with its `links`; or the rows of a table."""

    places: Array
    labels: Array
    is_doubtful: Array
    key: Key
    links: sparse.coo_array | None = None
    shading: Shading | None = None
    given_looks: list[Look] | None = None
    least_hollow: float = _LEAST_HOLLOW

    @cached_property
    def _sizes(self) -> Array:
        return np.bincount(self.labels, minlength=len(self.key.names))

    @cached_property
    def _centres(self) -> Array:
        """The member nearest to the median, since a median itself may lie in another community."""
        centres, order = np.zeros((len(self._sizes), 2)), np.argsort(self.labels, kind="stable")
        for label, points in enumerate(np.split(self.places[order], self._sizes.cumsum()[:-1])):
            if len(points):
                centres[label] = points[np.hypot(*(points - np.median(points, axis=0)).T).argmin()]
        return centres

    @cached_property
    def looks(self) -> list[Look]:
        if self.shading:
            return [UNSEEN] * len(self._sizes)
        return self.given_looks or choose_looks(self._centres, self._sizes)

    def draw(self, ax: Axes) -> None:
        n, has_links = len(self.places), self.links is not None
        extent = max(np.ptp(self.places, axis=0) / (ASPECT, 1)) or 1
        radii = extent * (np.full(n, _row_radius(n)) if self.links is None else _radii(self.links))
        scale = _frame(self.places, radii, self.key, self.is_doubtful, ax)
        radii = np.where(self.is_doubtful, radii.clip(self.least_hollow / scale), radii)
        if self.links is not None:
            _draw_edges(self.places, self.links, ax)
        colours = np.array([to_rgb(look.colour) for look in self.looks])[self.labels]
        markers = np.array([look.marker for look in self.looks])[self.labels]
        if self.shading is not None:
            colours, markers = self.shading.colours_and_markers()
            self.shading.draw_key(ax)
        # At random, or the last community would cover those that it is mixed with.
        order = np.random.default_rng(0).permutation(n)
        for is_doubtful in (False, True):
            for marker in np.unique(markers):
                drawn = order[(markers[order] == marker) & (self.is_doubtful[order] == is_doubtful)]
                ax.scatter(
                    self.places[drawn, 0],
                    self.places[drawn, 1],
                    s=(2 * scale * radii[drawn]) ** 2 * (0.75 if marker in "sD" else 1),
                    marker=marker,
                    facecolors="white" if is_doubtful else colours[drawn],
                    edgecolors=0.9 * colours[drawn] if is_doubtful else "white",
                    linewidths=(0.45 if is_doubtful else 0.12 * has_links) * scale * radii[drawn],
                    rasterized=n > _MOST_VECTORS,
                    zorder=2,
                )
        hidden = Hidden(self.places, radii, self.labels, 1 / self._sizes[self.labels])
        draw_names(self._centres, self._sizes, self.looks, self.key, hidden, scale, ax)


@dataclass(frozen=True, eq=False)
class Discs:
    """The communities that are `shown`, with the `links` between them."""

    shown: Array
    sizes: Array
    doubtful_shares: Array
    links: sparse.coo_array
    key: Key
    shading: Shading | None = None
    own_places: Array | None = None
    given_looks: list[Look] | None = None

    @cached_property
    def _radii(self) -> Array:
        """Areas follow sizes, except that the smallest stay visible."""
        sizes = self.sizes[self.shown]
        area = 0.075 * (1 + len(sizes) / 200)  # many need more, to hold their names
        return np.sqrt(area * sizes / sizes.sum()).clip(0.008)

    @cached_property
    def places(self) -> Array:
        if self.own_places is not None:
            return np.nan_to_num(self.own_places)
        places = np.zeros((len(self.sizes), 2))
        gap = 0.13 / np.sqrt(len(self.shown))  # in which the lines show
        places[self.shown] = place_linked(self.links, self._radii + gap)
        return places

    @cached_property
    def _shown_sizes(self) -> Array:
        return self.sizes * np.isin(np.arange(len(self.sizes)), self.shown)

    @cached_property
    def looks(self) -> list[Look]:
        if self.shading is not None:
            colours = map(to_hex, self.shading.colours_and_markers()[0])
            shown = dict(zip(self.shown.tolist(), colours, strict=True))
            return [
                UNSEEN._replace(colour=shown.get(label, UNSEEN.colour))
                for label in range(len(self.sizes))
            ]
        return self.given_looks or choose_looks(self.places, self._shown_sizes, n_shapes=1)

    def draw(self, ax: Axes) -> None:
        places, shares = self.places[self.shown], self.doubtful_shares[self.shown]
        scale = _frame(places, self._radii, self.key, shares, ax)
        _draw_traffic(places, self.links, ax)
        colours = np.array([to_rgb(self.looks[label].colour) for label in self.shown])
        if self.shading is not None:
            self.shading.draw_key(ax)
        cores = self._radii * np.sqrt(1 - shares)
        rings = (self._radii, "white", 0.8), (cores, colours, 0)
        for radii, faces, width in rings:
            style: Any = {"facecolors": faces, "edgecolors": 0.9 * colours, "linewidths": width}
            where: Any = {"units": "xy", "offsets": places, "offset_transform": ax.transData}
            where["rasterized"] = len(radii) > _MOST_VECTORS / 10  # a disc takes far more bytes
            ax.add_collection(EllipseCollection(2 * radii, 2 * radii, 0, **where, **style))
        hidden = Hidden(places, self._radii, self.shown, np.ones(len(places)))
        unnamed = self._shown_sizes.copy()
        if len(self.shown) > MOST_WITH_NOTES or not any(self.key.notes):
            names = [self.key.names[label] for label in self.shown]
            unnamed[self.shown[write_on_discs(names, places, scale * cores, colours, ax)]] = 0
        draw_names(self.places, unnamed, self.looks, self.key, hidden, scale, ax)


def place_nodes(links: sparse.coo_array) -> Array:
    return place_linked(links, 1.25 * _radii(links))


def _radii(links: sparse.coo_array) -> Array:
    """A node's dot grows slowly with its degree."""
    n = links.shape[0]
    degrees = np.bincount(np.append(links.row, links.col), minlength=n).clip(1)
    return min(0.095 / n**0.38, 0.02) * ((degrees / degrees.mean()) ** 0.25).clip(0.65, 2)


def _row_radius(n: int) -> float:
    return float(np.clip(0.12 / n**0.4, 0.0028, 0.018))


def _frame(places: Array, radii: Array, key: Key, doubts: Array, ax: Axes) -> float:
    """Set the limits, the caption and the legend. Returns the points in a unit, roughly."""
    low, high = (places - radii[:, None]).min(axis=0), (places + radii[:, None]).max(axis=0)
    middle, height = (low + high) / 2, 1.1 * max((high - low) / (ASPECT, 1))
    limits = middle + np.outer((-0.5, 0.5), (ASPECT * height, height))
    ax.set(xlim=limits[:, 0], ylim=limits[:, 1], xticks=[], yticks=[], aspect="equal")
    ax.spines[:].set_visible(False)
    ax.set_xlabel(key.caption, size=FONT, color=GREY, wrap=True, labelpad=18 if doubts.any() else 4)
    if doubts.any():
        hollow = Line2D([], [], ls="", marker="o", mfc="white", mec="0.3", ms=5, label=key.doubt)
        where: Any = {
            "loc": "upper center",
            "bbox_to_anchor": (0.5, 0),
            "borderaxespad": 0,
            "borderpad": 0,
        }
        ax.legend(handles=[hollow], fontsize=FONT, frameon=False, handletextpad=0, **where)
    box = ax.get_position(original=True).transformed(ax.figure.transSubfigure)
    # A constrained layout will give the Axes about a sixth more than it has now.
    room = min(box.width / ASPECT, box.height) * 72 / ax.figure.dpi
    return float(1.15 * room / height)


def _draw_edges(places: Array, links: sparse.coo_array, ax: Axes) -> None:
    """The more edges there are, the fainter each is."""
    strengths = (links.data / links.data.mean()) ** 0.5 if links.nnz else links.data
    ink = np.clip(25 / (links.nnz + 1) ** 0.7, 0.025, 0.4)
    widths = (strengths * (0.3 + ink)).clip(0.15, 2.5)
    style: Any = {"colors": "0.25", "alpha": ink, "rasterized": links.nnz > _MOST_VECTORS}
    segments = np.stack([places[links.row], places[links.col]], axis=1)
    ax.add_collection(LineCollection(list(segments), linewidths=widths, zorder=1, **style))


def _draw_traffic(places: Array, links: sparse.coo_array, ax: Axes) -> None:
    """Each disc's heaviest line, and as many of the heaviest others as stay legible."""
    order = np.argsort(-links.data, kind="stable")
    ends = np.column_stack([links.row, links.col])[order]
    firsts = np.unique(ends.ravel(), return_index=True)[1] // 2
    kept = np.union1d(firsts, np.arange(min(len(order), 30 + len(places))))
    shares = np.sqrt(links.data[order[kept]] / links.data.max(initial=0))
    widths = (shares * min(6, 60 / len(places) ** 0.75)).clip(0.3)
    lines = LineCollection(list(places[ends[kept]]), linewidths=widths, colors="0.45", alpha=0.45)
    lines.set(zorder=0, rasterized=len(kept) > _MOST_VECTORS / 3)
    ax.add_collection(lines)
