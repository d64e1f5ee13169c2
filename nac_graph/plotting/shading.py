"""Colouring a map by an attribute, and not by community."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize, to_rgb
from matplotlib.lines import Line2D

from nac_graph._types import Array
from nac_graph.plotting.looks import COLOURS, Look
from nac_graph.plotting.map_names import FONT
from nac_graph.plotting.style import LITERAL, short_name

_SHAPES = "os^"
_OTHER, _UNKNOWN = Look("#999999", "D", ""), Look("#d9d9d9", "o", "")


@dataclass(frozen=True, eq=False)
class Shading:
    """A value for each dot or disc: a number, or a place among the `levels`. NaN is unknown."""

    title: str
    values: Array
    levels: Sequence[object] | None
    has_shapes: bool = True

    @cached_property
    def _shown(self) -> list[int]:
        """The commonest levels, as many as there are looks for."""
        counts = np.bincount(self.values[~np.isnan(self.values)].astype(int))
        most = min(
            len(COLOURS) * (len(_SHAPES) if self.has_shapes else 1), np.count_nonzero(counts)
        )
        return list(np.argsort(-counts, kind="stable")[:most].tolist())

    @cached_property
    def _looks(self) -> dict[int, Look]:
        return {
            level: Look(COLOURS[at % len(COLOURS)], _SHAPES[at // len(COLOURS)], "")
            for at, level in enumerate(self._shown)
        }

    @cached_property
    def _scale(self) -> ScalarMappable:
        """A few extreme values would leave all the rest one colour."""
        known = self.values[~np.isnan(self.values)]
        limits = np.quantile(known, [0.01, 0.99]) if len(known) else (0, 1)
        return ScalarMappable(Normalize(*limits), colormaps["viridis"])

    def colours_and_markers(self) -> tuple[Array, Array]:
        if self.levels is None:
            colours = np.asarray(self._scale.to_rgba(self.values))[:, :3]
            colours[np.isnan(self.values)] = to_rgb(_UNKNOWN.colour)
            return colours, np.full(len(colours), "o")
        looks = [*(self._looks.get(level, _OTHER) for level in range(len(self.levels))), _UNKNOWN]
        codes = np.nan_to_num(self.values, nan=-1).astype(int)
        colours = np.array([to_rgb(look.colour) for look in looks])
        return colours[codes], np.array([look.marker for look in looks])[codes]

    def draw_key(self, ax: Axes) -> None:
        """A colour bar or a legend, to the right of the map."""
        title = short_name(self.title)
        if self.levels is None:
            bar = ax.figure.colorbar(self._scale, ax=ax, shrink=0.6, extend="both")
            bar.set_label(title, size=FONT, **LITERAL)
            bar.ax.tick_params(labelsize="small")
            return
        entries = [
            (short_name(self.levels[level], 18), look)
            for level, look in sorted(self._looks.items())
        ]
        is_unknown = np.isnan(self.values)
        entries += [("other", _OTHER)] * (not np.isin(self.values[~is_unknown], self._shown).all())
        entries += [("unknown", _UNKNOWN)] * bool(is_unknown.any())
        handles = [
            Line2D([], [], ls="", marker=look.marker, color=look.colour) for _, look in entries
        ]
        where: Any = {"loc": "center left", "bbox_to_anchor": (1, 0.5), "borderaxespad": 0}
        style: Any = {
            "fontsize": "small",
            "frameon": False,
            "handletextpad": 0,
            "labelspacing": 0.2,
        }
        # Given here, a name that starts with an underscore would be left out.
        legend = ax.legend(handles, [" "] * len(handles), title=title, **where, **style)
        for text, (name, _) in zip(legend.get_texts(), entries, strict=True):
            text.set(text=name, **LITERAL)
        legend.get_title().set(size=FONT, **LITERAL)
