"""The community profile."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from nac_graph.plotting.style import BLUE, GREEN, GREY, ORANGE, RED, add_legend, label_k_axis
from nac_graph.results import ProfileResult
from nac_graph.selection.spline import curve


def draw_profile(profile: ProfileResult, ax: Axes) -> None:
    """Every repeat as a dot, both splines, the elbow and the dip."""
    ks, n_repeats = profile.ks, len(profile.statistics)
    ax.axhline(0, color="0.85", linewidth=0.8, zorder=0)
    ax.scatter(
        np.tile(ks, n_repeats),
        profile.statistics.ravel(),
        s=14,
        color=GREY,
        alpha=max(0.25, 0.9 / np.sqrt(n_repeats)),
        linewidths=0,
        zorder=3,
        label=f"{n_repeats} repeats" if n_repeats > 1 else "Misfit",
    )
    if len(ks) > 1:
        grid = np.linspace(ks[0], ks[-1], 20 * len(ks))
        smooth, by_gcv = (curve(ks, at_ks)(grid) for at_ks in (profile.smooth, profile.smooth_gcv))
        ax.plot(grid, smooth, color=BLUE, linewidth=1.8, label="Smooth spline")
        ax.plot(grid, by_gcv, color=ORANGE, linewidth=1.2, linestyle="--", label="GCV spline")
    ax.axvline(profile.elbow, color=RED, linewidth=1.2, label=f"Elbow, K = {profile.elbow}")
    if profile.dip is not None:
        ax.axvline(profile.dip, color=GREEN, linestyle=":", label=f"Dip, K = {profile.dip:g}")
    ax.set_ylabel(f"Misfit ({profile.run.options['method']})")
    label_k_axis(ax, ks, profile.run)
    add_legend(ax)
