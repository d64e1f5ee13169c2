"""The change in mixing from one layer to the next: in how edges spread over pairs of communities.

The two layers' edges form a table of layer x community x community. If the layers differ only in
density and in how active each community is, it has no three-way interaction. That log-linear model
is fitted by iterative proportional fitting, and tested by Pearson's chi-square.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from nac_graph._types import Array, Csr
from nac_graph.fitting.cumulants import MOST_FOLD_INFLATION
from nac_graph.kernels import ratio

_FITTING_ROUNDS = 200


class MixingChange(NamedTuple):
    """`size` is the share of the edges that would have to be rewired to undo it."""

    size: float
    pvalue: float


def mixing_changes(tables: Sequence[Csr]) -> list[MixingChange]:
    """From each layer's table of communities x communities, with the edges over their dispersion.

    The counts are halved, since a table may hold an edge at both its ends.
    """
    return [_change(*pair) for pair in pairwise(table / MOST_FOLD_INFLATION for table in tables)]


def _change(before: Csr, after: Csr) -> MixingChange:
    """For two tables in units whose variance is their mean.

    The size is the index of dissimilarity between the two, once their margins are alike. Noise
    adds to it, so it is multiplied by `sqrt(1 - df / chi_square)`.
    """
    cells = sparse.coo_array(before + after)
    if not (before.sum() and after.sum()):
        return MixingChange(np.nan, 1.0)
    observed = np.array([table[cells.row, cells.col] for table in (before, after)])
    expected = _without_interaction(observed, cells.row, cells.col)
    residuals, is_free = observed - expected, expected.min(axis=0) > 1e-6
    n_margins = sum(len(np.unique(ends[is_free])) for ends in cells.coords) - 1
    df = np.count_nonzero(is_free) - n_margins
    chi_square = ratio(residuals**2, expected)[:, is_free].sum()
    if df < 1 or not is_free.any():
        return MixingChange(0.0, 1.0)
    dissimilarity = (np.abs(residuals).sum(axis=1) / observed.sum(axis=1)).sum() / 2
    size = min(dissimilarity, 1) * np.sqrt(1 - df / max(chi_square, df))
    return MixingChange(float(size), float(special.chdtrc(df, chi_square)))


def _without_interaction(observed: Array, rows: Array, columns: Array) -> Array:
    """Layers x cells: the fit that has all three two-way margins of the table."""
    expected = np.ones_like(observed)
    for _ in range(_FITTING_ROUNDS):
        last = expected.copy()
        for ends in rows, columns:
            for fitted, found in zip(expected, observed, strict=True):
                fitted *= ratio(np.bincount(ends, found), np.bincount(ends, fitted))[ends]
        expected *= ratio(observed.sum(axis=0), expected.sum(axis=0))
        if np.allclose(expected, last, rtol=1e-4):
            break
    return expected
