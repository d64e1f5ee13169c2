"""Smoothing splines through a profile, and where they bend."""

from functools import cache

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq

from nac_graph._types import Array

# R's spar = 0.3, which the paper uses, has this many degrees of freedom on 13 values of K.
_PAPER_FREEDOM, _PAPER_POINTS = 8.668, 13


def _roughness(n: int) -> tuple[Array, Array]:
    """Eigenvalues and vectors of the integrated squared curvature, for knots one apart."""
    differences = np.diff(np.eye(n), 2, axis=0)
    overlaps = (4 * np.eye(n - 2) + np.eye(n - 2, k=1) + np.eye(n - 2, k=-1)) / 6
    values, vectors = np.linalg.eigh(differences.T @ np.linalg.solve(overlaps, differences))
    return np.maximum(values, 0), vectors


@cache
def _paper_penalty() -> float:
    values = _roughness(_PAPER_POINTS)[0]
    return float(brentq(lambda penalty: (1 / (1 + penalty * values)).sum() - _PAPER_FREEDOM, 0, 10))


def smooth(statistics: Array, *, by_gcv: bool = False) -> Array:
    """The cubic smoothing spline of repeats x K, as its values at each K.

    scipy's smoothing spline takes neither repeated points nor a number of degrees of freedom.
    """
    means = statistics.mean(axis=0)
    if len(means) < 3:
        return means
    values, vectors = _roughness(len(means))
    penalties = np.logspace(-5, 3, 161) if by_gcv else np.array([_paper_penalty()])
    shrinkage = 1 / (1 + penalties[:, None] * values)
    fits = (shrinkage * (means @ vectors)) @ vectors.T
    errors = ((statistics[None] - fits[:, None]) ** 2).mean(axis=(1, 2))
    return fits[np.argmin(errors / (1 - shrinkage.sum(axis=1) / statistics.size) ** 2)]


def curve(ks: Array, fitted: Array) -> CubicSpline:
    """The whole spline, from its values at two or more K."""
    return CubicSpline(ks, fitted, bc_type="natural")


def sharpest_bend(ks: Array, fitted: Array) -> int:
    """The paper's elbow: where the second derivative peaks, which is always at a knot."""
    if len(ks) < 3:
        return int(ks[np.argmin(fitted)])
    return int(ks[1 + np.argmax(curve(ks, fitted)(ks[1:-1], 2))])


def first_dip(ks: Array, fitted: Array) -> float | None:
    """Where the first derivative first turns positive, or None if it never does."""
    if len(ks) < 2:
        return None
    grid = np.linspace(ks[0], ks[-1], 100 * (len(ks) - 1) + 1)
    rising = np.flatnonzero(curve(ks, fitted)(grid, 1) > 0)
    return round(float(grid[rising[0]]), 1) if len(rising) else None
