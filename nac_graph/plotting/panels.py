"""Several maps side by side, within one Axes and at one scale."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes

from nac_graph.plotting.layout import ASPECT
from nac_graph.plotting.map import Discs, Dots
from nac_graph.plotting.map_names import FONT
from nac_graph.plotting.style import GREY, LITERAL, short_name

_PANEL_WIDTH = 3.8  # inches
_BOLD, _MOST_BOLD = 3.0, 60  # points of radius, and dots
_TITLE = 0.09  # of a panel's height


def _grid(n_panels: int) -> tuple[int, int]:
    """Rows and columns."""
    n_columns = 2 if n_panels in (2, 4) else 3
    return -(-n_panels // n_columns), n_columns


def panels_size(n_panels: int) -> tuple[float, float]:
    n_rows, n_columns = _grid(n_panels)
    return n_columns * _PANEL_WIDTH, 0.5 + n_rows * _PANEL_WIDTH / ASPECT / (1 - _TITLE)


def draw_panels(
    scenes: Sequence[Dots | Discs], titles: Sequence[Hashable], caption: str, ax: Axes
) -> None:
    """The panels are `ax.child_axes`. One caption serves them all."""
    (n_rows, n_columns), panels = _grid(len(scenes)), []
    for number, (scene, title) in enumerate(zip(scenes, titles, strict=True)):
        row, column = divmod(number, n_columns)
        corner = column / n_columns, 1 - (row + 1) / n_rows
        panels.append(panel := ax.inset_axes((*corner, 1 / n_columns, (1 - _TITLE) / n_rows)))
        (_with_bold_hollows(scene) if isinstance(scene, Dots) else scene).draw(panel)
        panel.set_xlabel("")
        panel.set_title(short_name(title, 40), size="medium", pad=0, **LITERAL)
        if scene.shading is None and (legend := panel.get_legend()):
            legend.remove()
    limits = np.array([(panel.get_xlim(), panel.get_ylim()) for panel in panels])
    xs, ys = np.column_stack([limits.min(axis=(0, 2)), limits.max(axis=(0, 2))])
    for panel in panels:
        panel.set(xlim=xs, ylim=ys)
    ax.set(xticks=[], yticks=[])
    ax.spines[:].set_visible(False)
    ax.set_xlabel(caption, size=FONT, color=GREY, wrap=True)


def _with_bold_hollows(dots: Dots) -> Dots:
    """A few nodes that moved must catch the eye, and many must not hide the rest."""
    return replace(dots, least_hollow=_BOLD) if dots.is_doubtful.sum() <= _MOST_BOLD else dots
