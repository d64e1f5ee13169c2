"""Whether communities that one layer tells apart are alike in another.

Communities are alike if their rows of a layer's block table are in proportion. That a layer fails
to tell them apart is not enough, since it may only be sparse. So the test is one of equivalence.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import special

from nac_graph._types import Array, Csr
from nac_graph.fitting.cumulants import MOST_FOLD_INFLATION
from nac_graph.kernels import ratio, with_values

_TOLD_APART = 1e-3  # a p-value for homogeneity
_MARGIN = 0.5  # of Cohen's w in the layer that tells them apart


class Separation(NamedTuple):
    """Pearson's test of homogeneity, for each of some pairs of rows of a block table.

    Attributes:
        excess: The chi-square less its degrees of freedom.
        df: Those.
        n_edges: The total of the rows. It and `excess` are halved, since the table may hold an edge
            at both its ends.
    """

    excess: Array
    df: Array
    n_edges: Array

    @classmethod
    def of_pairs(cls, table: Csr, first: Array, second: Array) -> Separation:
        """With rows x and y, of totals a and b: `sum_l (b x_l - a y_l)**2 / (a b (x_l + y_l))`."""
        x, y = table[first], table[second]
        a, b, both = x.sum(axis=1), y.sum(axis=1), x + y
        squares = (x * b[:, None] - y * a[:, None]).power(2)
        chi_square = ratio((squares * with_values(both, 1 / both.data)).sum(axis=1), a * b)
        return cls._halved(chi_square, (np.diff(both.indptr) - 1) * (a * b > 0), a + b)

    @classmethod
    def from_the_rest(cls, table: Csr) -> Separation:
        """For each row, against the sum of the others."""
        totals, overall = table.sum(axis=1), ratio(table.sum(axis=0), table.sum())
        squares = table.power(2) @ ratio(np.ones(len(overall)), overall)
        chi_square = ratio(ratio(squares, totals) - totals, 1 - ratio(totals, totals.sum()))
        df = (np.count_nonzero(overall) - 1) * ((totals > 0) & (totals < totals.sum()))
        return cls._halved(chi_square, df, totals)

    @classmethod
    def _halved(cls, chi_square: Array, df: Array, n_edges: Array) -> Separation:
        return cls((chi_square - df) / MOST_FOLD_INFLATION, df, n_edges / MOST_FOLD_INFLATION)

    @property
    def is_alike(self) -> Array:
        """Whether there is something to compare, and the layer does not tell it apart."""
        df = self.df.clip(1)
        return (self.df > 0) & (special.chdtrc(df, (df + self.excess).clip(0)) > _TOLD_APART)

    @property
    def squared_effects(self) -> Array:
        """The square of Cohen's w, which does not grow with the number of edges."""
        return ratio(self.excess.clip(0), self.n_edges)

    def equivalence_pvalues(self, squared_effects: Array) -> Array:
        """Against the hypothesis that w here is at least `_MARGIN` times that of another layer.

        The chi-square would then be noncentral, by at least `n_edges (_MARGIN w)**2`. The p-value
        is its lower tail, or 1 for a pair that this layer tells apart. A chi-square below its
        degrees of freedom counts as those, since it only shows that the variance was overrated.
        """
        df, noncentrality = self.df.clip(1), self.n_edges * _MARGIN**2 * squared_effects
        tails = special.chndtr(df + self.excess.clip(0), df, noncentrality)
        return np.where(self.is_alike, tails, 1.0)
