"""The community profile."""

import numpy as np
from matplotlib.axes import Axes

from nac_graph._types import Array
from nac_graph.plotting.style import BLUE, GREEN, GREY, ORANGE, RED, add_legend, label_k_axis
from nac_graph.selection.spline import curve


def draw_profile(
    ks: Array,
    statistics: Array,
    splines: tuple[Array, Array],
    elbow: int,
    dip: float | None,
    method: str,
    noun: str,
    ax: Axes,
) -> None:
    """Every repeat as a dot, both splines, the elbow and the dip."""
    n_repeats = len(statistics)
    ax.axhline(0, color="0.85", linewidth=0.8, zorder=0)
    ax.scatter(
        np.tile(ks, n_repeats),
        statistics.ravel(),
        s=14,
        color=GREY,
        alpha=max(0.25, 0.9 / np.sqrt(n_repeats)),
        linewidths=0,
        zorder=3,
        label=f"{n_repeats} repeats" if n_repeats > 1 else "Misfit",
    )
    if len(ks) > 1:
        grid = np.linspace(ks[0], ks[-1], 20 * len(ks))
        smooth, by_gcv = (curve(ks, at_ks)(grid) for at_ks in splines)
        ax.plot(grid, smooth, color=BLUE, linewidth=1.8, label="Smooth spline")
        ax.plot(grid, by_gcv, color=ORANGE, linewidth=1.2, linestyle="--", label="GCV spline")
    ax.axvline(elbow, color=RED, linewidth=1.2, label=f"Elbow, K = {elbow}")
    if dip is not None:
        ax.axvline(dip, color=GREEN, linestyle=":", label=f"Dip, K = {dip:g}")
    ax.set_ylabel(f"Misfit ({method})")
    label_k_axis(ax, ks, noun)
    add_legend(ax)
