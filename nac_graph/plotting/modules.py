"""The heatmap of modules: their best members down the page, and the table's rows across it.

Members run down so that their names can be read. Each module is one unit high, whatever its size,
and the bars for clusters and attributes stand above zero on the same axes.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import Normalize, to_rgb
from matplotlib.patches import Patch

from nac_graph._types import Array
from nac_graph.plotting.looks import COLOURS
from nac_graph.plotting.style import LITERAL, short_name

_WIDTH, _LINE = 7.2, 0.095  # inches; the second is for each member
_LINES_PER_BAR, _BAR_PIXELS = 1.6, 24
_NAME_SIZE = 6.0
_MOST_KEYED = 16  # categories of a bar; with more, colours repeat and a key would mislead
_MOST_CLUSTER_NAMES, _LONGEST_CLUSTER = 60, 28  # the second is in characters
_GREYS = np.array([[0.45] * 3, [0.78] * 3])
_SCALE = colormaps["viridis"]
_MISSING = (1.0, 1.0, 1.0)
_PALETTE = np.array([to_rgb(colour) for colour in COLOURS])
_PALETTE = np.vstack([_PALETTE, (1 + _PALETTE) / 2])


class Bar(NamedTuple):
    """`values` has a number for each row, which is a code if there are `categories`, or NaN."""

    title: str
    values: Array
    categories: Sequence[object] | None


@dataclass(frozen=True, eq=False)
class ModulePicture:
    """What is drawn.

    Attributes:
        values: Bands of rows x members.
        modules: Each member's module, numbered from the top of the picture.
        bands: Each row's band.
        clusters: Each row's cluster.
        band_names: The rows' names in the bands' order, if each is a band and there is room.
    """

    values: Array
    modules: Array
    member_names: Sequence[object]
    module_titles: Sequence[str]
    bands: Array
    clusters: Array
    cluster_names: Sequence[object]
    bars: Sequence[Bar]
    band_names: Sequence[object] | None
    caption: str

    @property
    def _lines_per_module(self) -> int:
        return int(np.bincount(self.modules).max())

    @property
    def size(self) -> tuple[float, float]:
        n_lines = len(self.module_titles) * self._lines_per_module
        n_lines_of_bars = (len(self.bars) + 1) * _LINES_PER_BAR
        longest_name = min(max(len(str(name)) for name in self.cluster_names), _LONGEST_CLUSTER)
        margins = (
            1.0 + 0.06 * longest_name + 0.3 * len(self.bars) + 0.6 * (self.band_names is not None)
        )
        return _WIDTH, max(_LINE * (n_lines + n_lines_of_bars), 1.5) + margins

    def draw(self, ax: Axes) -> None:
        n_bands, k = len(self.values), len(self.module_titles)
        counts = np.bincount(self.modules, minlength=k)
        ranks = np.arange(len(self.modules)) - self.modules.searchsorted(self.modules)
        edges = np.append(self.modules + ranks / counts[self.modules], k)
        limit = float(np.clip(np.quantile(abs(self.values), 0.98), 1, 2.5))
        mesh = ax.pcolormesh(
            np.arange(n_bands + 1),
            edges,
            self.values.T,
            cmap="RdBu_r",
            norm=Normalize(-limit, limit),
            rasterized=True,
        )
        ax.hlines(np.arange(1, k), 0, n_bands, color="0.15", lw=0.5)
        top, bar_middles, bar_titles = self._draw_bars(ax)
        self._mark_clusters(ax, top, k)
        ax.set(xlim=(0, n_bands), ylim=(k, top), aspect="auto")
        ax.spines[:].set_visible(False)

        names = [short_name(name, 30) for name in self.member_names]
        middles = (edges[:-1] + edges[1:]) / 2
        ax.set_yticks([*bar_middles, *middles], [*bar_titles, *names], **LITERAL)
        row_names = [short_name(name, 20) for name in self.band_names or ()]
        ax.set_xticks(np.arange(len(row_names)) + 0.5, row_names, rotation=90, **LITERAL)
        ax.tick_params(length=0, pad=2, labelsize=_NAME_SIZE)
        ax.set_xlabel(self.caption, fontsize=_NAME_SIZE + 1)
        right = ax.secondary_yaxis("right")
        right.set_ticks(np.arange(k) + 0.5, self.module_titles)
        _only_labels(right)
        scale = ax.figure.colorbar(mesh, ax=ax, shrink=0.3, aspect=14, pad=0.01, extend="both")
        scale.set_label("Log count, in standard deviations", fontsize=_NAME_SIZE + 1)
        scale.ax.tick_params(labelsize=_NAME_SIZE)

    def _draw_bars(self, ax: Axes) -> tuple[float, list[float], list[str]]:
        """Returns where the highest ends, and the place and the title of each."""
        height = _LINES_PER_BAR / self._lines_per_module
        # Clusters are named above their bar, so two greys in turn are enough.
        in_turn = np.argsort(np.argsort(self._first_bands))[self.clusters] % 2
        bars = [*self.bars, Bar("cluster", in_turn.astype(float), self.cluster_names)]
        palettes = [*self._palettes(), _GREYS]
        middles, titles = [], []
        for place, (bar, palette) in enumerate(zip(bars, palettes, strict=True)):
            bottom = -height * (place + 0.25)
            extent = 0, len(self.values), bottom, bottom - 0.85 * height
            ax.imshow(_bar_pixels(bar, self.bands, palette), extent=extent, interpolation="nearest")
            middles.append(bottom - 0.425 * height)
            titles.append(short_name(bar.title))
        self._add_key(ax)
        return -height * (len(bars) + 0.15), middles, titles

    def _palettes(self) -> list[Array]:
        """Each bar goes on from the last one's colours, so that the key has few colours twice."""
        n_used = np.cumsum([0, *(len(bar.categories or ()) for bar in self.bars)])
        return [np.roll(_PALETTE, -start, axis=0) for start in n_used[:-1]]

    def _add_key(self, ax: Axes) -> None:
        handles: list[Artist] = []
        labels = []
        for bar, palette in zip(self.bars, self._palettes(), strict=True):
            for colour, name in _key_entries(bar, palette):
                handles.append(Patch(color=colour))
                # Matplotlib would leave out a label that starts with an underscore.
                labels.append(f" {short_name(bar.title, 14)}: {name}")
        if not handles:
            return
        below = 14 + 48 * (self.band_names is not None)  # points, past the caption and the names
        key = ax.legend(
            handles,
            labels,
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            borderaxespad=below / _NAME_SIZE,
            ncols=4,
            fontsize=_NAME_SIZE,
            frameon=False,
            handlelength=1,
            handletextpad=0.1,
        )
        for text in key.get_texts():
            text.set(**LITERAL)

    @property
    def _first_bands(self) -> Array:
        first = np.full(len(self.cluster_names), len(self.values))
        np.minimum.at(first, self.clusters, self.bands)
        return first

    def _mark_clusters(self, ax: Axes, top: float, bottom: float) -> None:
        order = np.argsort(self._first_bands)
        borders = np.append(self._first_bands[order], len(self.values))
        if len(order) > _MOST_CLUSTER_NAMES:
            return
        ax.vlines(borders[1:-1], top, bottom, color="0.15", lw=0.5)
        names = [short_name(self.cluster_names[cluster], _LONGEST_CLUSTER) for cluster in order]
        above = ax.secondary_xaxis("top")
        is_turned = max(map(len, names)) > 3 and len(order) > 3
        above.set_ticks((borders[:-1] + borders[1:]) / 2, names, rotation=90 * is_turned, **LITERAL)
        _only_labels(above)


def _only_labels(side: Any) -> None:
    side.tick_params(length=0, pad=3, labelsize=_NAME_SIZE + 1)
    side.spines[:].set_visible(False)


def _key_entries(bar: Bar, palette: Array) -> list[tuple[Any, str]]:
    """A colour and a name for each category, or for the two ends of a scale."""
    known = bar.values[~np.isnan(bar.values)]
    if bar.categories is None:
        ends = [known.min(), known.max()] if len(known) else []
        names = [f"{end:,.0f}" if abs(end) >= 1000 else f"{end:.3g}" for end in ends]
        return list(zip(_SCALE([0.0, 1.0]), names, strict=False))
    if len(bar.categories) > _MOST_KEYED:
        return []
    return list(zip(palette, (short_name(name, 18) for name in bar.categories), strict=False))


def _bar_pixels(bar: Bar, bands: Array, palette: Array) -> Array:
    """Pixels x bands x RGB. A band shows its mean, or its categories stacked by their shares."""
    is_known, sizes = ~np.isnan(bar.values), np.bincount(bands)
    if bar.categories is None:
        known = bar.values[is_known]
        n_known = np.bincount(bands[is_known], minlength=len(sizes))
        means = np.bincount(bands[is_known], known, len(sizes)) / n_known.clip(1)
        shades = (means - known.min()) / (np.ptp(known) or 1) if len(known) else means
        colours = _SCALE(shades)[:, :3]
        return np.where(n_known[:, None] > 0, colours, _MISSING)[None]
    codes = np.where(is_known, bar.values, -1).astype(int)
    in_order = codes[np.lexsort((codes, bands))]
    depths = (np.arange(_BAR_PIXELS)[:, None] + 0.5) / _BAR_PIXELS
    stacked = in_order[sizes.cumsum() - sizes + (depths * sizes).astype(int)]
    return np.where(stacked[..., None] < 0, _MISSING, palette[stacked % len(palette)])
